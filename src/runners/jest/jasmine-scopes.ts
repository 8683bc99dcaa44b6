// Tells assure of each `describe` and test under Jasmine, the default of Jest 26.
import type * as globals from '@jest/globals';
import { noTimeLimitMs } from '../../system/debugging.js';
import { beforeEachCall } from '../../system/observer/inside/wrap.js';
import { runnerSettings } from '../steered/inside/link.js';
import { beginTest, enterScope, type BegunTest } from '../steered/inside/scopes.js';
import { concurrentRefusal } from './scopes.js';

interface JasmineResult {
  id: string;
  fullName: string;
  failedExpectations: unknown[];
}

type JasmineReporter = Record<string, (result: JasmineResult) => void>;

export function followJasmineScopes(file: string): void {
  const own = globalThis as unknown as typeof globals & {
    jasmine: { getEnv(): { addReporter(reporter: JasmineReporter): void } };
  };
  const within: string[] = [];
  let [spec, begun]: [JasmineResult?, BegunTest?] = [];
  // A reporter is not waited for, so it only notes where the run is.
  own.jasmine.getEnv().addReporter({
    suiteStarted: ({ id }) => void within.push(id),
    suiteDone: () => void within.pop(),
    specStarted: (result) => void (spec = result),
  });
  own.beforeEach(async () => {
    begun = undefined;
    begun = await beginTest({ file, within, name: spec?.fullName ?? '' });
  }, noTimeLimitMs);
  // Jasmine runs these last to first.
  own.afterEach(async () => begun?.end(Boolean(spec?.failedExpectations.length)), noTimeLimitMs);
  if (runnerSettings().scopes !== 'test') return;

  const { beforeAll } = own;
  let entered: string | undefined;
  const enter = async (): Promise<void> => {
    if (within.length > 0 && entered !== within.at(-1)) await enterScope({ file, within });
    entered = within.at(-1);
  };
  beforeEachCall(own, 'beforeAll', () => beforeAll(enter, noTimeLimitMs));
  beforeEachCall(own.it, 'concurrent', ([name]) => {
    throw concurrentRefusal(String(name));
  });
}
