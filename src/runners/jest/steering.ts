import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as results from '@jest/test-result';
import type { Config } from '@jest/types';
import { noTimeLimitMs } from '../../system/debugging.js';
import { entryPath } from '../../system/entry.js';
import { Link } from '../steered/inside/link.js';
import { stubFile } from '../steered/inside/plugins.js';
import { allOf, type RunnerSettings } from '../steered/protocol.js';
import { aroundReadConfigs, requireOfJest } from './configs.js';
import { reporterFor } from './reporter.js';
import { sequencerFor, type SequencerClass } from './sequencer.js';

export function steer(settings: RunnerSettings): void {
  const { home, workers, bail, inspector, patterns, split } = settings;
  // Jest starts its workers with these flags.
  process.execArgv.push('--require', entryPath('jest-worker.cjs'));
  aroundReadConfigs(home, async (argv, read) => {
    const isOurs = workers !== undefined && !argv.runInBand && argv.maxWorkers === undefined;
    Object.assign(argv, {
      ...(isOurs && { maxWorkers: workers }),
      ...(bail && { bail: 1 }),
      ...(inspector && { testTimeout: noTimeLimitMs }),
      ...(argv.watch && { watch: false }),
      ...(argv.watchAll && { watchAll: false }),
    });
    const { globalConfig: theirs, configs, ...rest } = await read();
    const link = new Link();
    const isJasmine = configs.some(({ testRunner }) => /jest-jasmine2/.test(testRunner));
    const hasThresholds = Object.keys(theirs.coverageThreshold ?? {}).length > 0;
    const sequencer = sequencerFor(await loadClass(theirs.testSequencer), {
      link,
      onlyFailures: theirs.onlyFailures,
      onResults: (ran) => writePart(ran, settings),
      facts: {
        workers: theirs.maxWorkers,
        keepsOrder: !/@jest.test-sequencer/.test(theirs.testSequencer),
        refusal:
          isJasmine && settings.retry
            ? 'Jest can retry a test only with jest-circus as its testRunner.'
            : undefined,
        defersThresholds: Boolean(split) && theirs.collectCoverage && hasThresholds,
      },
    });
    const pattern = allOf(patterns.names, patterns.tags);
    const globalConfig: Config.GlobalConfig = {
      ...theirs,
      reporters: [
        ...(theirs.reporters ?? [['default', {}]]),
        [moduleOf('reporter', reporterFor(link)), {}],
      ],
      testSequencer: moduleOf('sequencer', sequencer),
      ...(pattern && { testNamePattern: allOf(pattern, theirs.testNamePattern) }),
      ...(split && { coverageThreshold: undefined }),
    };
    return { ...rest, globalConfig: Object.freeze(globalConfig), configs: configs.map(withSetUp) };
  });
}

function withSetUp(config: Config.ProjectConfig): Config.ProjectConfig {
  const ours = String.raw`[\\/]dist[\\/]lib[\\/]jest-setup\.cjs$`;
  return Object.freeze({
    ...config,
    setupFilesAfterEnv: [entryPath('jest-setup.cjs'), ...config.setupFilesAfterEnv],
    transformIgnorePatterns: [...config.transformIgnorePatterns, ours],
  });
}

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

function writePart(ran: results.AggregatedResult, { home, partFolder }: RunnerSettings): void {
  if (!partFolder) return;
  const { formatTestResults } = requireOfJest(home)('@jest/test-result') as typeof results;
  const { testResults, ...whole } = formatTestResults(ran);
  const lean = testResults.map((file) => ({ ...file, coverage: undefined }));
  writeFileSync(join(partFolder, 'results.json'), JSON.stringify({ ...whole, testResults: lean }));
}
