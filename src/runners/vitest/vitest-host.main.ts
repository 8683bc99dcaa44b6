// Stands in for `vitest run`, so that assure can choose and order the files.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { TestSpecification, Vitest } from 'vitest/node';
import { entryPath } from '../../system/entry.js';
import { ranksOf, stubFile, textOfError } from '../steered/inside/host.js';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { narrowed, allOf, type ListedItem } from '../steered/protocol.js';
import { asVitest, openVitest } from './open-vitest.js';
import { AssureReporter } from './reporter.js';

const settings = runnerSettings();
const link = new Link();

async function run(): Promise<void> {
  const { home, args, workers, retry, bail, inspector, partFolder } = settings;
  const opened = await openVitest(home, args, {
    ...(workers !== undefined && { maxWorkers: workers, minWorkers: 1 }),
    ...(retry !== undefined && { retry }),
    ...(bail && { bail: 1 }),
    ...(inspector && { testTimeout: 0, hookTimeout: 0 }),
  });
  const vitest = opened.instance;
  const specifications = await vitest.getRelevantTestSpecifications(opened.filters);
  const items = specifications.map(({ taskId, moduleId, project }): ListedItem => ({
    ref: taskId,
    path: moduleId,
    project: project.name,
  }));
  const { sequencer, shuffle } = vitest.config.sequence;
  const chosen = await link.choose(items, {
    workers: workersOf(vitest),
    keepsOrder: Boolean(shuffle) || sequencer.name !== 'BaseSequencer',
    // Its pool gives a file to any of its workers, and not to the first that is free.
    alsoRuns: parseInt(vitest.version) < 4 ? workersOf(vitest) : 0,
  });
  if (!chosen) return vitest.exit(true);

  steer(vitest, ranksOf(items, chosen));
  opened.addReporter(new AssureReporter(link, vitest.config.shard ? chosen : []));
  if (partFolder) opened.addReporter(await opened.builtIn('blob', join(partFolder, 'blob.json')));
  try {
    await (vitest.standalone ? vitest.standalone() : vitest.init());
    const wanted = specifications.filter(({ taskId }) => chosen.includes(taskId));
    await vitest.runTestSpecifications(wanted, settings.isWhole && opened.filters.length === 0);
  } catch (error) {
    process.exitCode = 1;
    vitest.logger.printError(error, { fullStack: true, type: 'Unhandled Error' });
    link.notify('problem', textOfError(error));
  }
  // Vitest only prints a failed teardown, and exits 0.
  const logError = vitest.logger.error.bind(vitest.logger);
  vitest.logger.error = (...words: unknown[]) => {
    if (/error during close/i.test(String(words[0])))
      link.notify('problem', `The teardown failed: ${textOfError(words[1])}`);
    logError(...words);
  };
  await link.call('done');
  await vitest.exit();
}

function workersOf({ projects, config }: Vitest): number {
  const counts = projects.map((project) => {
    const own = { ...config, ...project.config } as typeof config & {
      poolOptions?: Record<string, object>;
    };
    const { maxForks, maxThreads = maxForks } = Object(own.poolOptions?.[own.pool]) as Record<
      string,
      number
    >;
    const most = maxThreads || project.config.maxWorkers || config.maxWorkers;
    return Number(most) || Math.max(1, availableParallelism() - 1);
  });
  return Math.max(...counts);
}

function steer(vitest: Vitest, ranks: Map<string, number> | undefined): void {
  const { config, projects } = vitest;
  if (settings.isPart) delete (config.coverage as { thresholds?: object }).thresholds;
  // Vitest's own tags are in no name, so with those the set-up file leaves tests out.
  const hasOwnTags = projects.some((project) => project.config.tags?.length > 0);
  const { names, tags } = settings.patterns;
  const pattern = allOf(names, hasOwnTags ? undefined : tags);
  const hasOwnPattern = config.testNamePattern !== undefined;
  const [major = 0, minor = 0] = vitest.version.split('.').map(Number);
  const suiteApi =
    major > 4 || (major === 4 && minor > 0) ? 'vitest.TestRunner' : "await import('vitest/suite')";
  const setUp = stubFile(
    'setup.mjs',
    `import * as vitest from 'vitest';
const { createRequire } = process.getBuiltinModule('node:module');
const path = ${JSON.stringify(entryPath('vitest-worker.cjs'))};
await createRequire(path)(path).setUp(vitest, ${suiteApi});`,
  );
  // Vite serves a DOM environment only the files that it knew of at its start.
  for (const { vite } of projects) vite.config.server.fs.allow.push(setUp);
  for (const own of new Set([config, ...projects.map((project) => project.config)])) {
    if (pattern) own.testNamePattern = narrowed(pattern, own.testNamePattern);
    if (!own.browser?.enabled) own.setupFiles = [setUp, ...own.setupFiles];
  }
  // Vitest has taken a copy of the user's own pattern, which outranks the config.
  if (pattern && hasOwnPattern) vitest.setGlobalTestNamePattern(config.testNamePattern ?? pattern);
  if (!ranks) return;
  const rankOf = ({ taskId }: TestSpecification): number => ranks.get(taskId) ?? 0;
  config.sequence.sequencer = class extends config.sequence.sequencer {
    override sort = (files: TestSpecification[]): TestSpecification[] =>
      files.toSorted((a, b) => rankOf(a) - rankOf(b));
  };
}

asVitest(run, (error) => link.call('problem', textOfError(error)));
