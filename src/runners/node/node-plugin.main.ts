// Both the reporter of `node --test`, and the preload of the process that it starts for each file.
import { EventEmitter } from 'node:events';
import type { TestEvent } from 'node:test/reporters';
import { readText } from '../../system/files/io.js';
import { Link } from '../steered/inside/link.js';
import { noteOnly } from '../steered/inside/worker.js';
import { prepareFile } from './prepare-file.js';
import { Results } from './results.js';

prepareFile();

/** A third reporter would take Node past its own limit of listeners, and make it warn. */
export function allowReporter(): void {
  EventEmitter.defaultMaxListeners += 10;
}

// eslint-disable-next-line require-yield -- It prints nothing.
export async function* report(events: AsyncIterable<TestEvent>): AsyncGenerator<string> {
  const link = new Link();
  const release = holdForcedExit();
  const files = await link.call('chosen');
  noteOnlyWithoutIsolation(files ?? []);
  const results = new Results(link, files);
  for await (const event of events) results.take(event);
  results.end();
  await link.call('done');
  release();
}

/** Under --test-force-exit, Node 20 exits without waiting for its reporters. Returns what lets it exit. */
function holdForcedExit(): () => void {
  const exit = process.exit.bind(process);
  let release = (): void => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  if (parseInt(process.versions.node) < 22 && process.execArgv.includes('--test-force-exit')) {
    process.exit = ((code?: number) => {
      if (code !== undefined) exit(code);
      void released.then(() => exit());
    }) as typeof process.exit;
  }
  return release;
}

/** With all files in one process Node obeys every `.only`, and neither an event nor a hook shows it. */
function noteOnlyWithoutIsolation(files: string[]): void {
  if (!/-test-isolation[= ]none\b/.test(process.execArgv.join(' '))) return;
  const only = /^\s*(await )?(test|it|describe|suite)(\.only\(|\(.*\bonly: *true)/m;
  for (const file of files) if (only.test(readText(file))) noteOnly(file);
}
