import { test as base, type TestType } from '@playwright/test';
import { isUnderAssure } from '../steered/inside/link.js';
import { personaIn, type Personas } from '../steered/inside/personas.js';
import { claim } from '../steered/inside/worker.js';
import { fixtureMark } from './fixture-mark.js';
import { titleSeparator } from '../steered/protocol.js';

export { expect } from '@playwright/test';

export interface AssureFixtures {
  /** The pool member that this test leased with `@uses:POOL` or `@uses:ROLE=POOL`. */
  persona: <Fields extends object = Record<string, unknown>>(
    role: string,
  ) => Fields & { id: string };
}

type BaseFixtures = typeof base extends TestType<infer Test, infer Worker> ? [Test, Worker] : never;

Reflect.set(globalThis, fixtureMark, true);

/** Playwright's `test`. Each of its tests first waits for the locks and leases that its tags name. */
export const test: TestType<BaseFixtures[0] & AssureFixtures, BaseFixtures[1]> = base.extend<
  AssureFixtures & { assureClaim: Personas | undefined }
>({
  assureClaim: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, use, { testId, titlePath, tags }) => {
      if (!isUnderAssure()) return use(undefined);
      const held = await claim(testId, titlePath.slice(1).join(titleSeparator), tags);
      await use(held.personas);
      held.release();
    },
    // With a time-out of its own, the wait is not counted against the test.
    { auto: true, timeout: 0, box: true },
  ],
  persona: ({ assureClaim }, use) =>
    use((role) => {
      if (!assureClaim) throw new TypeError('persona() works only under `assure test`.');
      return personaIn(assureClaim, role);
    }),
});
