// Runs cucumber-js's own command on no scenario, and gives its formatters what the shards ran instead.
import type { EventEmitter } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Envelope } from '@cucumber/messages';
import { foldersVariable } from '../../steered/inside/recording.js';
import { messagesName, StableIds } from './messages.js';
import { asOneRun } from './one-run.js';
import { aroundRun, narrowScenarios } from './seams.js';

process.argv.splice(1, 1);
const [, bin = ''] = process.argv;
const home = dirname(dirname(bin));
// What follows the last line break is empty, or was cut off.
const starts = (JSON.parse(process.env[foldersVariable] ?? '[]') as string[])
  .map((folder) => join(folder, messagesName))
  .map((file) => (existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : []));

function replayThrough(broadcaster: EventEmitter): void {
  const emit = broadcaster.emit.bind(broadcaster);
  const ids = new StableIds();
  const pickleIds: string[] = [];
  broadcaster.emit = (name, envelope: Envelope) => {
    if (name !== 'envelope') return emit(name, envelope);
    ids.learn(envelope);
    if (envelope.pickle) pickleIds.push(envelope.pickle.id);
    if (envelope.testRunFinished ?? envelope.testRunHookStarted ?? envelope.testRunHookFinished)
      return true;
    if (!envelope.testRunStarted) return emit(name, envelope);
    const recorded = starts.map((lines) => lines.map((line) => ids.envelopeOf(line)));
    for (const one of asOneRun(recorded, pickleIds)) emit(name, one);
    return true;
  };
}

narrowScenarios(home, () => false);
aroundRun(home, (runCucumber) => async (options, environment) => {
  const runtime = { ...options.runtime, dryRun: true, parallel: 0 };
  const { success } = await runCucumber(
    { ...options, runtime, plugins: undefined },
    environment,
    function (this: EventEmitter, { meta }) {
      if (meta) replayThrough(this);
    },
  );
  // No AfterAll has closed what the support code opened as it loaded.
  await new Promise((resolve) => process.stdout.write('', resolve));
  return process.exit(Number(!success));
});
void import(pathToFileURL(bin).href);
