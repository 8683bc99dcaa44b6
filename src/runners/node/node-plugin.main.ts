// Both the reporter of `node --test`, and the preload of the process that it starts for each file.
import { EventEmitter } from 'node:events';
import type { TestEvent } from 'node:test/reporters';
import { readText } from '../../system/files/io.js';
import { Link } from '../steered/inside/link.js';
import { noteOnly } from '../steered/inside/worker.js';
import { Results } from './results.js';

export { prepareFile } from './prepare-file.js';

/** A third reporter would take Node past its own limit of listeners, and make it warn. */
export function allowReporter(): void {
  EventEmitter.defaultMaxListeners += 10;
}

// eslint-disable-next-line require-yield -- It prints nothing.
export async function* report(events: AsyncIterable<TestEvent>): AsyncGenerator<string> {
  const link = new Link();
  const files = await link.choose([], { workers: 0 });
  noteOnlyWithoutIsolation(files ?? []);
  const results = new Results(link, files);
  for await (const event of events) results.take(event);
  results.end();
  await link.call('done');
}

/** With all files in one process Node obeys every `.only`, and neither an event nor a hook shows it. */
function noteOnlyWithoutIsolation(files: string[]): void {
  if (!/-test-isolation[= ]none\b/.test(process.execArgv.join(' '))) return;
  const only = /^\s*(await )?(test|it|describe|suite)(\.only\(|\(.*\bonly: *true)/m;
  for (const file of files) if (only.test(readText(file))) noteOnly(file);
}
