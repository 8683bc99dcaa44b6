import { AsyncLocalStorage } from 'node:async_hooks';
import { afterAll, expect, onTestFinished, test } from 'vitest';

/** Who cleans up after the running code. Vitest's own "current test" is wrong for concurrent ones. */
export const owner = new AsyncLocalStorage();

/** Runs `action` when the test ends, or after the last test that shares this set-up. */
export function onCleanup(action) {
  (owner.getStore() ?? onTestFinished)(action);
}

/**
 * Lets the tests of a `describe` share one run: `const run = shared(setUp)`, then `await run()`.
 * The first test that asks starts it, so any one of them can be run alone.
 */
export function shared(setUp) {
  const actions = [];
  let result;
  afterAll(async () => {
    for (const action of actions.reverse()) await action();
  });
  return () => (result ??= owner.run((action) => actions.push(action), setUp));
}

/** A test for each field of `expected`, and one that `await actual()` has no other field. */
export function testFields(title, actual, expected) {
  test.for(Object.keys(expected))(title, async (name) => {
    expect((await actual())[name]).toEqual(expected[name]);
  });
  test('has those cases and no others', async () => {
    expect(Object.keys(await actual()).sort()).toEqual(Object.keys(expected).sort());
  });
}
