// Tells assure of a file, and of each `describe` and test in it.
import { executionAsyncResource } from 'node:async_hooks';
import { syncBuiltinESMExports } from 'node:module';
import type { TestContext } from 'node:test';
import { builtin } from '../../system/builtin.js';
import { runnerSettings } from '../steered/inside/link.js';
import { beginTest, enterScope } from '../steered/inside/scopes.js';

const noLimit = { timeout: Infinity };

/** To be awaited before the file is loaded. */
export function followSuites(file: string): Promise<void> {
  if (runnerSettings().scopes === 'test') {
    const api = builtin('node:test');
    const { before } = api;
    const entered = new WeakSet<object>();
    const enter = async (context: object): Promise<void> => {
      const { fullName } = context as { fullName?: string };
      // A `describe` may have several hooks, and only a private field says whose this one is.
      const suite = Reflect.get(executionAsyncResource(), 'parentTest') as
        { parent?: object } | undefined;
      if (!suite || fullName === undefined)
        throw new Error('assure cannot tell whose hook this is under this version of Node.');
      if (!suite.parent || entered.has(suite)) return;
      entered.add(suite);
      await enterScope({ file, within: fullName.split(' > ') });
    };
    const beforeWithOurs: typeof before = (...args) => {
      before(enter, noLimit);
      before(...args);
    };
    Object.assign(api, { before: beforeWithOurs });
    syncBuiltinESMExports();
  }
  return enterScope({ file, within: [] });
}

/** From its first `beforeEach`. Throws if the test must not run. */
export async function followTest(
  file: string,
  titles: string[],
  context: TestContext,
): Promise<void> {
  const begun = await beginTest({ file, within: titles.slice(0, -1), name: titles.join(' ') });
  // A hook that throws ends the hooks, ours among them.
  context.signal.addEventListener('abort', () => begun.abandon());
  const after = context.after.bind(context);
  let latest: object;
  const endLast = (): void => {
    const own = (latest = {});
    after(() => (own === latest ? begun.end(!Reflect.get(context, 'passed')) : undefined), noLimit);
  };
  endLast();
  // Hooks run in the order given, and the test's own may still write.
  context.after = (...args) => {
    after(...args);
    endLast();
  };
}
