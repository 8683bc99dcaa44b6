import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type * as results from '@jest/test-result';
import type { Config } from '@jest/types';
import { noTimeLimitMs } from '../../system/debugging.js';
import { entryPath } from '../../system/entry.js';
import { Link } from '../steered/inside/link.js';
import { allOf, type RunnerSettings } from '../steered/protocol.js';
import { aroundReadConfigs, requireOfJest, usualReporters } from './configs.js';
import { loadClass, moduleOf } from './modules.js';
import { reporterFor } from './reporter.js';
import { noteProjects, sequencerFor } from './sequencer.js';

export function steer(settings: RunnerSettings): void {
  const { home, workers, bail, inspector, patterns, split, replayFolder, notesFile } = settings;
  aroundReadConfigs(home, async (argv, read) => {
    const isFree = settings.forcesWorkers || argv.maxWorkers === undefined;
    const isOurs = workers !== undefined && !argv.runInBand && isFree;
    Object.assign(argv, {
      ...(isOurs && { maxWorkers: workers }),
      ...(bail && { bail: 1 }),
      ...(inspector && { testTimeout: noTimeLimitMs }),
      ...(argv.watch && { watch: false }),
      ...(argv.watchAll && { watchAll: false }),
    });
    const { globalConfig: theirs, configs, ...rest } = await read();
    noteProjects(configs);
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
      ...(replayFolder && withoutReports(replayFolder, theirs)),
      reporters: [
        ...(replayFolder ? [] : (theirs.reporters ?? usualReporters)),
        [moduleOf(`${notesFile}.reporter.cjs`, reporterFor(link, replayFolder)), {}],
      ],
      testSequencer: moduleOf(`${notesFile}.sequencer.cjs`, sequencer),
      ...(pattern && { testNamePattern: allOf(pattern, theirs.testNamePattern) }),
      ...(split && { coverageThreshold: undefined }),
    };
    return { ...rest, globalConfig: Object.freeze(globalConfig), configs: configs.map(withSetUp) };
  });
}

function withoutReports(
  replayFolder: string,
  { verbose = false }: Config.GlobalConfig,
): Partial<Config.GlobalConfig> {
  return {
    json: false,
    outputFile: undefined,
    testResultsProcessor: undefined,
    notify: false,
    // Jest would turn this on for a shard with one file, and print its console apart from its result.
    verbose,
    coverageDirectory: join(replayFolder, 'coverage'),
    coverageReporters: ['none'],
    coverageThreshold: undefined,
  };
}

function withSetUp(config: Config.ProjectConfig): Config.ProjectConfig {
  const ours = String.raw`[\\/]dist[\\/]lib[\\/]jest-setup\.cjs$`;
  return Object.freeze({
    ...config,
    setupFilesAfterEnv: [entryPath('jest-setup.cjs'), ...config.setupFilesAfterEnv],
    transformIgnorePatterns: [...config.transformIgnorePatterns, ours],
  });
}

function writePart(ran: results.AggregatedResult, { home, partFolder }: RunnerSettings): void {
  if (!partFolder) return;
  const { formatTestResults } = requireOfJest(home)('@jest/test-result') as typeof results;
  const { testResults, ...whole } = formatTestResults(ran);
  const lean = testResults.map((file) => ({ ...file, coverage: undefined }));
  writeFileSync(join(partFolder, 'results.json'), JSON.stringify({ ...whole, testResults: lean }));
}
