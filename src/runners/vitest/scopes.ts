// Tells assure of a file, and of each `describe` and test in it.
import type * as vitest from 'vitest';
import { beginTest, enterScope } from '../steered/inside/scopes.js';
import { aroundTests, type CollectorApi } from './around.js';

type VitestSuite = vitest.RunnerTestSuite;
type HooksOf = (suite: VitestSuite) => { beforeAll: unknown[]; aroundAll?: unknown[] };

/** The name of the function changed with Vitest 4.1. */
export interface HookApi {
  getHooks?: HooksOf;
  getSuiteHooks?: HooksOf;
}

/** To be awaited before the file is loaded. */
export function followTests(
  api: typeof vitest,
  suiteApi: CollectorApi,
  file: string,
): Promise<void> {
  aroundTests(api, suiteApi, async (task) => {
    const suites = suitesAround(task);
    const name = [...suites, task].map((one) => one.name).join(' ');
    const begun = await beginTest({ file, within: suites.map(({ id }) => id), name, key: task.id });
    return { end: () => begun.end(task.result?.state === 'fail') };
  });
  return enterScope({ file, within: [] });
}

/** Once the file's tests are collected. */
export function followSuites(api: HookApi, { tasks }: VitestSuite, file: string): void {
  for (const suite of tasks.filter((task) => task.type === 'suite')) {
    const hooks = (api.getSuiteHooks ?? api.getHooks)?.(suite);
    if (!hooks) throw new Error('assure cannot find the hooks under this version of Vitest.');
    const enter = (): Promise<void> =>
      enterScope({ file, within: [...suitesAround(suite), suite].map(({ id }) => id) });
    if (hooks.aroundAll?.length)
      hooks.aroundAll.unshift((runSuite: () => Promise<void>) => enter().then(runSuite));
    else if (hooks.beforeAll.length > 0) hooks.beforeAll.unshift(enter);
    followSuites(api, suite, file);
  }
}

function suitesAround({ suite }: Pick<vitest.RunnerTask, 'suite'>): VitestSuite[] {
  return suite ? [...suitesAround(suite), suite] : [];
}
