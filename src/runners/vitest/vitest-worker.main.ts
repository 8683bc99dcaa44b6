// Called by the first set-up file of each test file.
import { AsyncLocalStorage } from 'node:async_hooks';
import type * as vitest from 'vitest';
import { runnerSettings } from '../steered/inside/link.js';
import { offerPersonas, type Personas } from '../steered/inside/personas.js';
import {
  becomeWorker,
  claim,
  noteOnly,
  tellStarted,
  type HeldClaim,
} from '../steered/inside/worker.js';
import { titleSeparator, claimKeyOf, isSelected } from '../steered/protocol.js';
import { asTags } from './tags.js';

type SuiteApi = Pick<typeof vitest.TestRunner, 'getCurrentSuite'>;

export async function setUp(
  { aroundEach, beforeEach, expect }: typeof vitest,
  suiteApi: SuiteApi,
): Promise<void> {
  watchForOnly(suiteApi);
  const worker = Number(process.env.VITEST_POOL_ID ?? 1) - 1;
  becomeWorker(worker);
  const current = new AsyncLocalStorage<Personas>();
  let only: Personas | undefined;
  offerPersonas(() => current.getStore() ?? only);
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
  await tellStarted(expect.getState().testPath ?? '', worker);
}

/** Vitest turns each `.only` into skips of the other tests as soon as it has collected a file. */
function watchForOnly({ getCurrentSuite }: SuiteApi): void {
  const hasOnly = (task: vitest.RunnerTask): boolean =>
    task.mode === 'only' || (task.type === 'suite' && task.tasks.some(hasOnly));
  const root = getCurrentSuite();
  const { collect } = root;
  root.collect = async (file) => {
    // Without isolation, the next file has the same collector.
    root.collect = collect;
    const suite = await collect(file);
    if (hasOnly(suite)) noteOnly(file.filepath);
    return suite;
  };
}

function claimForTest(context: vitest.TestContext): Promise<HeldClaim> {
  const { task } = context;
  const titles = [task.name];
  for (let { suite } = task; suite; suite = suite.suite) titles.unshift(suite.name);
  const tags = asTags(task.tags);
  if (!isSelected({ tags: runnerSettings().patterns.tags }, titles, tags)) context.skip();
  return claim(claimKeyOf(task.file.filepath, titles), titles.join(titleSeparator), tags);
}
