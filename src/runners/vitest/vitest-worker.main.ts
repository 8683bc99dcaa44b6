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
import { followSuites, followTests, type HookApi } from './scopes.js';
import { asTags } from './tags.js';

type SuiteApi = Pick<typeof vitest.TestRunner, 'getCurrentSuite'> & HookApi;

export async function setUp(
  api: typeof vitest,
  suiteApi: SuiteApi,
  /** That of the tests, which in a VM pool is not this file's. */
  global: object,
): Promise<void> {
  const { aroundEach, beforeEach, expect } = api;
  const { scopes } = runnerSettings();
  let isSelectionApplied = false;
  onCollected(suiteApi, (suite, path) => {
    if (hasOnly(suite)) noteOnly(path);
    applySelection(suite, path);
    if (scopes === 'test') followSuites(suiteApi, suite, path);
    isSelectionApplied = true;
  });
  const claimForTest = (context: vitest.TestContext): Promise<HeldClaim> => {
    if (!isSelectionApplied)
      throw new Error('assure cannot select tests under this version of Vitest.');
    return claimFor(context);
  };
  const worker = Number(process.env.VITEST_POOL_ID ?? 1) - 1;
  openInspectorIfAsked();
  const current = new AsyncLocalStorage<Personas>();
  let only: Personas | undefined;
  offerPersonas(() => current.getStore() ?? only, global);
  // A hook's time-out is its own, and 0 means none.
  if (aroundEach) {
    aroundEach(async (runTest, context) => {
      const held = await claimForTest(context);
      await current.run(held.personas, runTest).finally(() => held.release());
    }, 0);
  } else {
    beforeEach(async (context) => {
      const held = await claimForTest(context);
      only = context.task.concurrent ? undefined : held.personas;
      context.onTestFinished(() => held.release());
    }, 0);
  }
  const file = expect.getState().testPath ?? '';
  await tellStarted(file, worker);
  if (scopes) await followTests(api, file);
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

function claimFor(context: vitest.TestContext): Promise<HeldClaim> {
  const { task } = context;
  const titles = [task.name];
  for (let { suite } = task; suite; suite = suite.suite) titles.unshift(suite.name);
  const tags = asTags(task.tags);
  return claim(claimKeyOf(task.file.filepath, titles), titles.join(titleSeparator), tags);
}
