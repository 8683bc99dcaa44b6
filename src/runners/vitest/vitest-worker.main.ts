// Called by the first set-up file of each test file.
import { AsyncLocalStorage } from 'node:async_hooks';
import type * as vitest from 'vitest';
import { runnerSettings } from '../steered/inside/link.js';
import { unpicked, type DeclaredTest } from '../steered/inside/picks.js';
import { offerPersonas, type Personas } from '../steered/inside/personas.js';
import {
  claim,
  noteOnly,
  openInspectorIfAsked,
  tellStarted,
  type HeldClaim,
} from '../steered/inside/worker.js';
import { titleSeparator, claimKeyOf, isSelected } from '../steered/protocol.js';
import { aroundTests, type CollectorApi } from './around.js';
import { followSuites, followTests, type HookApi } from './scopes.js';
import { asTags } from './tags.js';

type SuiteApi = CollectorApi & HookApi;

export async function setUp(
  api: typeof vitest,
  suiteApi: SuiteApi,
  /** That of the tests, which in a VM pool is not this file's. */
  global: object,
): Promise<void> {
  const { aroundEach, expect } = api;
  const { scopes } = runnerSettings();
  let isSelectionApplied = false;
  onCollected(suiteApi, (suite, path) => {
    if (hasOnly(suite)) noteOnly(path);
    applySelection(suite, path);
    if (scopes === 'test') followSuites(suiteApi, suite, path);
    isSelectionApplied = true;
  });
  const worker = Number(process.env.VITEST_POOL_ID ?? 1) - 1;
  openInspectorIfAsked();
  const current = new AsyncLocalStorage<Personas>();
  let only: Personas | undefined;
  offerPersonas(() => current.getStore() ?? only, global);
  aroundTests(api, suiteApi, async (task) => {
    if (!isSelectionApplied)
      throw new Error('assure cannot select tests under this version of Vitest.');
    const held = await claimFor(task);
    if (!aroundEach) only = task.concurrent ? undefined : held.personas;
    return { within: (runTest) => current.run(held.personas, runTest), end: () => held.release() };
  });
  const file = expect.getState().testPath ?? '';
  await tellStarted(file, worker);
  if (scopes) await followTests(api, suiteApi, file);
}

/** Calls `look` with a file's tests, before Vitest turns each `.only` into skips of the others. */
function onCollected(
  { getCurrentSuite }: SuiteApi,
  look: (suite: vitest.RunnerTestSuite, path: string) => void,
): void {
  const root = getCurrentSuite();
  const { collect } = root;
  root.collect = async (file) => {
    // Without isolation, the next file has the same collector.
    root.collect = collect;
    const suite = await collect(file);
    look(suite, file.filepath);
    return suite;
  };
}

function hasOnly(task: vitest.RunnerTask): boolean {
  return task.mode === 'only' || (task.type === 'suite' && task.tasks.some(hasOnly));
}

function testsIn(
  { tasks }: vitest.RunnerTestSuite,
  outer: DeclaredTest,
): (DeclaredTest & { task: vitest.RunnerTask })[] {
  return tasks.flatMap((task) => {
    const titles = [...outer.titles, task.name];
    const lines = [...outer.lines, task.location?.line ?? 0];
    return task.type === 'suite' ? testsIn(task, { titles, lines }) : { titles, lines, task };
  });
}

function applySelection(suite: vitest.RunnerTestSuite, path: string): void {
  const { patterns } = runnerSettings();
  const tests = testsIn(suite, { titles: [], lines: [] });
  const unselected = tests.filter(
    ({ titles, task }) => !isSelected(patterns, titles, asTags(task.tags)),
  );
  for (const { task } of [...unselected, ...unpicked(path, tests)]) task.mode = 'skip';
}

function claimFor(task: vitest.TestContext['task']): Promise<HeldClaim> {
  const titles = [task.name];
  for (let { suite } = task; suite; suite = suite.suite) titles.unshift(suite.name);
  const tags = asTags(task.tags);
  return claim(claimKeyOf(task.file.filepath, titles), titles.join(titleSeparator), tags);
}
