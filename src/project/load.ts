import { join } from 'node:path';
import { describeModules } from '../actions/module/client.js';
import type { GraphNode, Settings, Suite, Variables } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { Graph } from '../model/graph.js';
import { didYouMean } from '../model/words.js';
import { runners } from '../runners/index.js';
import type { DriverContext, Runner } from '../suite/runner.js';
import { Log } from '../system/logs/log.js';
import type { Workspace } from '../system/workspace.js';
import { namePattern, nameRule } from '../schema/shapes.js';
import { discoverFiles, type FoundModule } from './discover.js';
import { filesNamedAsAssurances } from './files/unplanned.js';
import { nodeFromModule } from './module-node.js';

const moduleLoadTimeoutMs = 60_000;

export interface Project {
  graph: Graph;
  suites: Suite[];
}

export interface Loading {
  workspace: Workspace;
  env: Variables;
  /** The assurances that a suite's own tests define, and those in its `assuranceFiles`. */
  assurancesOf(source: AssuranceSource): Promise<GraphNode[]>;
}

/** A suite whose runner finds assurances. */
export interface AssuranceSource extends Pick<DriverContext, 'assuranceFiles' | 'isOnlySuite'> {
  suite: Suite;
}

/** Joins config, scripts, modules and features into one graph, and refuses whatever is wrong with it. */
export async function loadProject(settings: Settings, loading: Loading): Promise<Project> {
  const found = discoverFiles(settings);
  const suites = settings.suites ?? (await conventionalSuites(settings));
  const ofSuites = runners
    .flatMap((runner) => assuranceSources(runner, suites, found.runnerFiles, settings))
    .map((source) => loading.assurancesOf(source));
  const ofModules = moduleNodes(found.modules, settings, loading);
  const sources = await Promise.allSettled([ofModules, ...ofSuites]);
  const byFile = new Map<string, GraphNode>();
  for (const source of sources) {
    if (source.status === 'rejected') throw source.reason;
    // Suites that share features find the same assurance.
    for (const node of source.value)
      if (!byFile.has(node.place.file)) byFile.set(node.place.file, node);
  }
  for (const node of byFile.values()) requireUsableName(node);
  const graph = new Graph([...settings.nodes, ...found.nodes, ...byFile.values()]);
  for (const runner of runners) refuseUnplanned(runner, suites, graph, settings);
  checkReferences(settings, suites, graph);
  return { graph, suites };
}

/** A file that is named as an assurance, where its runner does not look. */
function refuseUnplanned(runner: Runner, suites: Suite[], graph: Graph, settings: Settings): void {
  const { assuranceExtension, convention, title } = runner;
  if (!assuranceExtension) return;
  const { root, dirs } = settings;
  const folders = suites.filter((suite) => suite.runner === runner.name).map(({ cwd }) => cwd);
  const where = folders.length > 0 ? `outside ${title}'s paths` : `in no ${title} suite`;
  if (convention) folders.push(join(root, convention.folder));
  const stray = filesNamedAsAssurances(root, folders, assuranceExtension).find(
    ({ name }) => !graph.get(name),
  );
  if (!stray) return;
  throw new Failure('usage', `${stray.file} would never run: it is ${where}.`, {
    place: { file: stray.file },
    hint: `Move it to ${dirs.assure}/, which is always read. To set it aside, start its name with _.`,
  });
}

function requireUsableName({ name, place }: GraphNode): void {
  if (namePattern.test(name)) return;
  throw new Failure('usage', `"${name}" cannot be the name of an assurance (${nameRule}).`, {
    place,
    hint: 'Rename the file.',
  });
}

async function conventionalSuites(settings: Settings): Promise<Suite[]> {
  const suites: Suite[] = [];
  for (const runner of runners) {
    if (await runner.convention?.isUsedIn(settings.root))
      suites.push(...conventionalSuite(runner, settings));
  }
  return suites;
}

function conventionalSuite({ name, convention }: Runner, { root }: Settings): Suite[] {
  if (!convention) return [];
  const { folder, config } = convention;
  return [{ name: folder, place: { file: folder }, runner: name, config, cwd: root }];
}

/** A runner's first suite also reads its files in the assure folder. With no suite, one stands in. */
function assuranceSources(
  runner: Runner,
  suites: Suite[],
  runnerFiles: string[],
  settings: Settings,
): AssuranceSource[] {
  const { assuranceExtension } = runner;
  if (!assuranceExtension) return [];
  const files = runnerFiles.filter((file) => file.endsWith(assuranceExtension));
  const own = suites.filter((suite) => suite.runner === runner.name);
  if (own.length === 0 && files.length > 0) {
    const name = `${settings.dirs.assure}/`;
    own.push(...conventionalSuite(runner, settings).map((suite) => ({ ...suite, name })));
  }
  return own.map((suite, index) => ({
    suite,
    assuranceFiles: index === 0 ? files : [],
    isOnlySuite: own.length === 1,
  }));
}

async function moduleNodes(
  modules: FoundModule[],
  { pools }: Settings,
  loading: Loading,
): Promise<GraphNode[]> {
  if (modules.length === 0) return [];
  const { workspace, env } = loading;
  const { root, signal } = workspace;
  const options = {
    cwd: root,
    env,
    log: new Log(workspace, 'loading modules'),
    signal,
    timeoutMs: moduleLoadTimeoutMs,
  };
  const files = modules.map(({ file }) => file);
  const exported = await describeModules(files, options);
  return modules.map((found, index) => nodeFromModule(found, exported[index], pools));
}

function checkReferences(
  { fixPolicy, environment, configFile, pools }: Settings,
  suites: Suite[],
  graph: Graph,
): void {
  if (Array.isArray(fixPolicy)) {
    graph.requireKnown(
      fixPolicy,
      `The environment "${environment}" may fix`,
      configFile ? { file: configFile } : undefined,
    );
  }
  const poolNames = pools.map(({ name }) => name);
  for (const suite of suites) {
    graph.requireKnown(suite.needs ?? [], `The suite "${suite.name}" needs`, suite.place);
    if (suite.uses === undefined || poolNames.includes(suite.uses)) continue;
    const message = `The suite "${suite.name}" uses the pool "${suite.uses}", which is not defined.${didYouMean(suite.uses, poolNames)}`;
    throw new Failure('usage', message, { place: suite.place });
  }
}
