import { describeModules } from '../gate/modules/client.js';
import type { CucumberSuite, GraphNode, Settings, Suite, Variables } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { Graph } from '../model/graph.js';
import { didYouMean } from '../model/words.js';
import { looksLikeCucumberProject } from '../runners/cucumber/installed.js';
import { Log } from '../system/logs/log.js';
import type { Workspace } from '../system/workspace.js';
import { namePattern, nameRule } from '../schema/shapes.js';
import { discoverFiles, type FoundModule } from './discover.js';
import { nodeFromModule } from './module-node.js';

const moduleLoadTimeoutMs = 60_000;

export interface Project {
  graph: Graph;
  suites: Suite[];
}

export interface Loading {
  workspace: Workspace;
  env: Variables;
  /** The assurances in a suite's features, and in those of the assure folder that it is given. */
  featuresOf(
    suite: CucumberSuite,
    assureFeatures: string[],
    cucumberSuites: number,
  ): Promise<GraphNode[]>;
}

/** Joins the four sources into one graph. Whatever is wrong with it is refused here, before anything runs. */
export async function loadProject(settings: Settings, loading: Loading): Promise<Project> {
  const found = discoverFiles(settings);
  const conventional = conventionalSuite(settings);
  const suites =
    settings.suites ?? ((await looksLikeCucumberProject(settings.root)) ? [conventional] : []);
  const cucumberSuites = suites.filter((suite) => suite.runner === 'cucumber');
  if (cucumberSuites.length === 0 && found.features.length > 0) {
    cucumberSuites.push({ ...conventional, name: `${settings.dirs.assure}/` });
  }
  const sources = await Promise.allSettled([
    moduleNodes(found.modules, loading),
    ...cucumberSuites.map((suite, index) =>
      loading.featuresOf(suite, index === 0 ? found.features : [], cucumberSuites.length),
    ),
  ]);
  const byFile = new Map<string, GraphNode>();
  for (const source of sources) {
    if (source.status === 'rejected') throw source.reason;
    // Suites that share features find the same assurance.
    for (const node of source.value)
      if (!byFile.has(node.place.file)) byFile.set(node.place.file, node);
  }
  for (const node of byFile.values()) requireUsableName(node);
  const graph = new Graph([...settings.nodes, ...found.nodes, ...byFile.values()]);
  checkReferences(settings, suites, graph);
  return { graph, suites };
}

function requireUsableName({ name, place }: GraphNode): void {
  if (namePattern.test(name)) return;
  throw new Failure('usage', `"${name}" cannot be the name of an assurance (${nameRule}).`, {
    place,
    hint: 'Rename the file.',
  });
}

function conventionalSuite({ root }: Settings): CucumberSuite {
  return {
    runner: 'cucumber',
    name: 'features',
    place: { file: 'features' },
    cwd: root,
    profiles: [],
    args: [],
  };
}

async function moduleNodes(
  modules: FoundModule[],
  { workspace, env }: Loading,
): Promise<GraphNode[]> {
  if (modules.length === 0) return [];
  const { root, signal } = workspace;
  const options = {
    cwd: root,
    env,
    log: new Log(workspace, 'loading modules'),
    signal,
    timeoutMs: moduleLoadTimeoutMs,
  };
  const exported = await describeModules(
    modules.map(({ file }) => file),
    options,
  );
  return modules.map((found, index) => nodeFromModule(found, exported[index]));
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
    if (suite.runner !== 'command' || suite.uses === undefined || poolNames.includes(suite.uses))
      continue;
    const message = `The suite "${suite.name}" uses the pool "${suite.uses}", which is not defined.${didYouMean(suite.uses, poolNames)}`;
    throw new Failure('usage', message, { place: suite.place });
  }
}
