import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { TestSpecification, Vitest } from 'vitest/node';
import { entryPath } from '../../system/entry.js';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { ranksOf, stubFile, textOfError } from '../steered/inside/plugins.js';
import { allOf, narrowed, type ListedItem } from '../steered/protocol.js';
import { addReporter, builtInReporter, reportersOf, setFiles } from './instance.js';
import { AssureReporter } from './reporter.js';
import { asTags } from './tags.js';
import { limitWorkers, runPoolsInTurn, workersOf } from './workers.js';

/** Lets assure choose and order the files, and then has Vitest `start` on them. */
export async function steer(
  vitest: Vitest,
  start: () => Promise<unknown>,
  filters: string[],
): Promise<unknown> {
  const { home, partFolder, replayFolder, split, workers, forcesWorkers } = runnerSettings();
  const { config } = vitest;
  const link = new Link();
  if (forcesWorkers && workers) limitWorkers(vitest, workers);
  const files = await vitest.getRelevantTestSpecifications(filters);
  const items = files.map(({ taskId, moduleId, project }): ListedItem => ({
    ref: taskId,
    path: moduleId,
    project: project.name,
  }));
  const coverage = config.coverage as { enabled: boolean; thresholds?: object };
  const keepsOrder =
    Boolean(config.sequence.shuffle) || config.sequence.sequencer.name !== 'BaseSequencer';
  const chosen = await link.chooseOrExit(items, {
    workers: workersOf(vitest),
    keepsOrder,
    whyOneShard: config.shard && "Vitest's own --shard divides all its files",
    defersThresholds: Boolean(split && coverage.enabled && coverage.thresholds),
    refusal: whyNoTags(vitest, files) ?? whyNoReplay(vitest),
  });
  if (split) delete coverage.thresholds;
  if (replayFolder) await deferReports(vitest, replayFolder);
  if (parseInt(vitest.version) < 4 && workersOf(vitest) === 1) runPoolsInTurn(vitest);
  pinVariables(vitest);
  const kept = new Set(chosen);
  setFiles(
    vitest,
    files.filter(({ taskId }) => kept.has(taskId)),
  );
  // Vitest's default order goes by sizes and its cache, which would undo that of `together`.
  const isOurs = forcesWorkers && !keepsOrder;
  setOrder(
    vitest,
    isOurs ? new Map(chosen.map((ref, rank) => [ref, rank])) : ranksOf(items, chosen),
  );
  addSetUp(vitest);
  if (files.some(isInBrowser)) narrowByName(vitest);
  const mayDropFiles = Boolean(config.shard ?? config.experimental?.preParse);
  addReporter(
    vitest,
    new AssureReporter(link, mayDropFiles ? chosen : [], config.dangerouslyIgnoreUnhandledErrors),
  );
  if (partFolder)
    addReporter(vitest, await builtInReporter(home, 'blob', join(partFolder, 'blob.json')));
  try {
    return await start();
  } catch (error) {
    // It also throws when there is no file, which assure judges for itself.
    if (items.length > 0) link.notify('problem', textOfError(error));
    throw error;
  } finally {
    watchTeardown(vitest, link);
    await link.call('done');
  }
}

/** Vitest only prints a failed teardown, and exits 0. */
function watchTeardown({ logger }: Vitest, link: Link): void {
  const logError = logger.error.bind(logger);
  logger.error = (...words: unknown[]) => {
    if (/error during close/i.test(String(words[0])))
      link.notify('problem', `The teardown failed: ${textOfError(words[1])}`);
    logError(...words);
  };
}

/** Leaves the reports and the thresholds to `vitest --merge-reports`. */
async function deferReports(vitest: Vitest, folder: string): Promise<void> {
  const { coverage } = vitest.config;
  Object.assign(coverage, {
    reporter: [],
    thresholds: undefined,
    reportsDirectory: join(folder, 'coverage'),
  });
  const blob = await builtInReporter(runnerSettings().home, 'blob', join(folder, 'blob.json'));
  reportersOf(vitest).splice(0, Infinity, blob);
  const log = vitest.logger.log.bind(vitest.logger);
  vitest.logger.log = (...words: unknown[]) => {
    if (!/^blob report written|Coverage (enabled|report)/.test(String(words[0]))) log(...words);
  };
}

/** `test.env` outranks both the environment and Vite's own variables. */
function pinVariables({ projects }: Vitest): void {
  const { pinned } = runnerSettings();
  const values = pinned.map((name) => [name, process.env[name]]);
  const set = Object.fromEntries(values.filter(([, value]) => value !== undefined)) as object;
  for (const { config } of projects) config.env = { ...config.env, ...set };
}

function isInBrowser({ project }: Pick<TestSpecification, 'project'>): boolean {
  return Boolean(project.config.browser?.enabled);
}

function addSetUp({ config, projects, version }: Vitest): void {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  const suiteApi =
    major > 4 || (major === 4 && minor > 0) ? 'vitest.TestRunner' : "await import('vitest/suite')";
  // Without Vite's module runner, Node would look for the package beside the stub.
  const isNative = config.experimental?.viteModuleRunner === false;
  const api = isNative
    ? pathToFileURL(join(runnerSettings().home, 'dist/index.js')).href
    : 'vitest';
  const setUp = stubFile(
    'setup.mjs',
    `import * as vitest from ${JSON.stringify(api)};
const { createRequire } = process.getBuiltinModule('node:module');
const path = ${JSON.stringify(entryPath('vitest-worker.cjs'))};
await createRequire(path)(path).setUp(vitest, ${suiteApi}, globalThis);`,
  );
  // Under `allowExternal`, these would count as the project's code.
  const coverage = config.coverage as { exclude?: string[] };
  coverage.exclude = [...(coverage.exclude ?? []), setUp, entryPath('vitest-worker.cjs')];
  // Vite serves a DOM environment only the files that it knew of at its start.
  for (const { vite } of projects) vite.config.server.fs.allow.push(setUp);
  const wantsLines = Object.values(runnerSettings().picks).some(({ lines }) => lines);
  for (const own of new Set([config, ...projects.map((project) => project.config)])) {
    if (wantsLines) own.includeTaskLocation = true;
    if (!own.browser?.enabled) own.setupFiles = [setUp, ...own.setupFiles];
  }
}

/** A browser has no set-up file of ours to leave tests out, and Vitest's own tags are in no name. */
function whyNoTags({ projects }: Vitest, files: TestSpecification[]): string | undefined {
  const own = projects.flatMap(({ config }) => asTags(config.tags?.map(({ name }) => name)));
  const tag = runnerSettings().patterns.mentioned?.find((one) => own.includes(one));
  return tag && files.some(isInBrowser)
    ? `In Vitest's browser mode, --tags cannot select by ${tag}, a tag of Vitest's own. Give --tagsFilter after -- instead.`
    : undefined;
}

function whyNoReplay(vitest: Vitest): string | undefined {
  const hasBlob = reportersOf(vitest).some(
    ({ constructor }) => constructor.name === 'BlobReporter',
  );
  return hasBlob && runnerSettings().replayFolder
    ? "Vitest cannot give its blob reporter a run of several starts. Leave it out: `assure merge` joins the machines' reports."
    : undefined;
}

function narrowByName(vitest: Vitest): void {
  const { config, projects } = vitest;
  const { names, tags } = runnerSettings().patterns;
  // From version 5, Vitest joins titles with " > ".
  const spaced = names?.replace(/\\.|\[(?:\\.|[^\]])*\]| /g, (part) =>
    part === ' ' ? '(?: > | )' : part,
  );
  const pattern = allOf(spaced, tags);
  if (!pattern) return;
  const hasOwnPattern = config.testNamePattern !== undefined;
  for (const own of new Set([config, ...projects.map((project) => project.config)]))
    own.testNamePattern = narrowed(pattern, own.testNamePattern);
  // Vitest has taken a copy of the user's own pattern, which outranks the config.
  if (hasOwnPattern) vitest.setGlobalTestNamePattern(config.testNamePattern ?? pattern);
}

function setOrder({ config }: Vitest, ranks: Map<string, number> | undefined): void {
  if (!ranks) return;
  const rankOf = ({ taskId }: TestSpecification): number => ranks.get(taskId) ?? 0;
  config.sequence.sequencer = class extends config.sequence.sequencer {
    override sort = (files: TestSpecification[]): TestSpecification[] =>
      files.toSorted((a, b) => rankOf(a) - rankOf(b));
  };
}
