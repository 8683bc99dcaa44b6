// Both the reporter of `node --test`, and the preload of the process that it starts for each file.
import { EventEmitter } from 'node:events';
import type { TestEvent } from 'node:test/reporters';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { record } from '../steered/inside/recording.js';
import { noteOnly } from '../steered/inside/worker.js';
import { filesWithOnly } from './only.js';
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
  const files = (await link.call('chosen'))?.refs;
  const { replayFolder } = runnerSettings();
  filesWithOnly(files ?? [], process.execArgv).forEach(noteOnly);
  const results = new Results(link, files);
  for await (const event of events) {
    results.take(event);
    if (replayFolder) record(replayFolder, event);
  }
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
