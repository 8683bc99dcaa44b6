// Runs assure's code around each test, and outside all of that test's fixtures.
import type * as vitest from 'vitest';

export type CollectorApi = Pick<typeof vitest.TestRunner, 'getCurrentSuite'>;

export interface TestStep {
  /** Lets the test and its hooks run within something, where Vitest has `aroundEach`. */
  within?(runTest: () => Promise<void>): Promise<void>;
  end(): Promise<void> | void;
}

/** `begin` is awaited before each test. It has no time limit. */
export function aroundTests(
  { aroundEach, beforeEach }: typeof vitest,
  { getCurrentSuite }: CollectorApi,
  begin: (task: vitest.TestContext['task']) => Promise<TestStep>,
): void {
  const around = async (run: () => Promise<void>, { task }: vitest.TestContext): Promise<void> => {
    const step = await begin(task);
    await (step.within?.(run) ?? run()).finally(() => step.end());
  };
  const before = async (context: vitest.TestContext): Promise<void> => {
    const step = await begin(context.task);
    context.onTestFinished(() => step.end(), 0);
  };
  // Vitest wraps a hook in code that first sets up the `auto` fixtures. Ours takes that wrapper's place, and its time-out.
  const collector = getCurrentSuite() as { on: (name: string, hook: object) => void };
  const { on } = collector;
  let isAdded = false;
  collector.on = (name, wrapper) => {
    isAdded = true;
    on(name, Object.assign(name === 'aroundEach' ? around : before, wrapper));
  };
  try {
    (aroundEach ?? beforeEach)(async () => {}, 0);
  } finally {
    collector.on = on;
  }
  if (!isAdded) throw new Error('assure cannot add its hooks under this version of Vitest.');
}
