// Both the reporter of `node --test`, and the preload of the process that it starts for each file.
import { EventEmitter } from 'node:events';
import type { TestEvent } from 'node:test/reporters';
import { Link } from '../steered/inside/link.js';
import { Results } from './results.js';

export { prepareFile } from './prepare-file.js';

/** A third reporter would take Node past its own limit of listeners, and make it warn. */
export function allowReporter(): void {
  EventEmitter.defaultMaxListeners += 10;
}

// eslint-disable-next-line require-yield -- It prints nothing.
export async function* report(events: AsyncIterable<TestEvent>): AsyncGenerator<string> {
  const link = new Link();
  const results = new Results(link, await link.choose([], { workers: 0 }));
  for await (const event of events) results.take(event);
  results.end();
  await link.call('done');
}
