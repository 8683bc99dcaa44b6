// Stands in for `jest`. Its flags for reporters and set-up files would replace the user's own.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as core from '@jest/core';
import type * as results from '@jest/test-result';
import { noTimeLimitMs } from '../../system/debugging.js';
import { stubFile, textOfError } from '../steered/inside/host.js';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { allOf } from '../steered/protocol.js';
import { readConfig } from './read-config.js';
import { reporterFor } from './reporter.js';
import { sequencerFor, type SequencerClass } from './sequencer.js';

const settings = runnerSettings();
const link = new Link();

/** Jest takes a class only as the path of a module. */
function moduleOf(name: string, value: unknown): string {
  const key = `assure.jest.${name}`;
  Reflect.set(globalThis, Symbol.for(key), value);
  return stubFile(`${name}.cjs`, `module.exports = globalThis[Symbol.for('${key}')];`);
}

async function loadClass(path: string): Promise<SequencerClass> {
  let loaded = (await import(pathToFileURL(path).href)) as { default?: unknown };
  while (loaded.default) loaded = loaded.default;
  return loaded as SequencerClass;
}

async function run(): Promise<void> {
  const { home, args, workers, bail, inspector, patterns, isPart, partFolder } = settings;
  const { argv, projects, globalConfig, require } = await readConfig(home, args);
  const isOurs = workers !== undefined && !argv.runInBand && argv.maxWorkers === undefined;
  const theirs = globalConfig.testSequencer;
  const sequencer = sequencerFor(await loadClass(theirs), link, {
    workers: isOurs ? workers : globalConfig.maxWorkers,
    keepsOrder:
      theirs !== require.resolve('@jest/test-sequencer') && !/@jest.test-sequencer/.test(theirs),
  });
  const pattern = allOf(patterns.names, patterns.tags);
  const reporters = globalConfig.reporters ?? [['default', {}]];
  Object.assign(argv, {
    reporters: [...reporters, [moduleOf('reporter', reporterFor(link)), {}]],
    testSequencer: moduleOf('sequencer', sequencer),
    ...(isOurs && { maxWorkers: workers }),
    ...(bail && { bail: 1 }),
    ...(inspector && { testTimeout: noTimeLimitMs }),
    ...(pattern && { testNamePattern: allOf(pattern, globalConfig.testNamePattern) }),
    ...(isPart && { coverageThreshold: '{}' }),
  });
  const { results: ran } = await (require('@jest/core') as typeof core).runCLI(argv, projects);
  if (partFolder) {
    const { formatTestResults } = require('@jest/test-result') as typeof results;
    const { testResults, ...whole } = formatTestResults(ran);
    const lean = testResults.map((file) => ({ ...file, coverage: undefined }));
    writeFileSync(
      join(partFolder, 'results.json'),
      JSON.stringify({ ...whole, testResults: lean }),
    );
  }
  if (!ran.success) process.exitCode = globalConfig.testFailureExitCode;
  if (globalConfig.forceExit) process.stderr.write('', () => process.exit());
  const stillOpen =
    'Jest has finished, but something is still open. Try --detectOpenHandles, or --forceExit.\n';
  setTimeout(
    () => process.stderr.write(stillOpen),
    globalConfig.openHandlesTimeout || 1000,
  ).unref();
}

run().catch(async (error: unknown) => {
  process.stderr.write(`${textOfError(error)}\n`);
  await link.call('problem', textOfError(error));
  process.exit(1);
});
