import { expect, test } from 'vitest';
import { shared } from '../support/scope.js';

/**
 * Runs many probes in one gate, and gives each a test. `cases` maps a title to
 * `[probe, status, message?, options?]`. `setUp` returns `{ app }` and whatever else the cases need:
 * a probe or a message may be a function of that. One that should be unable to tell gets a fixer,
 * which must not run.
 */
export function testProbes(setUp, cases) {
  const rows = Object.entries(cases).map(([title, [probe, status, message = '', options]], at) => {
    return { title, name: `p${at}`, probe, status, message, options };
  });
  const run = shared(async () => {
    const given = await setUp();
    const resolve = (value) => (typeof value === 'function' ? value(given) : value);
    const assurances = rows.map(({ name, probe, status, options }) => {
      const fix = status === 'error' ? `touch fixed-${name}` : undefined;
      return [name, { check: resolve(probe), fix, ...options }];
    });
    given.app.write({ '.assurerc.json': { assurances: Object.fromEntries(assurances) } });
    return { ...(await given.app.json()), app: given.app, resolve };
  });
  for (const { title, name, status, message } of rows) {
    test(`${title}: ${status}`, async () => {
      const { app, result, resolve } = await run();
      expect(result.error).toBeUndefined();
      const found = result.assurances.find((one) => one.name === name);
      expect(found.status, found.message).toBe(status);
      expect(found.message).toMatch(resolve(message));
      expect(app.exists(`fixed-${name}`)).toBe(false);
    });
  }
  return run;
}
