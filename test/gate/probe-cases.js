import { expect } from 'vitest';

/**
 * Runs many probes in one gate. A case is `[probe, status, message?, options?]`. One that should
 * be unable to tell gets a fixer, which must not run.
 */
export async function expectAnswers(app, cases) {
  const assurances = cases.map(([check, status, , options], index) => {
    const fix = status === 'error' ? `touch fixed-${index}` : undefined;
    return [`p${index}`, { check, fix, ...options }];
  });
  app.write({ '.assurerc.json': { assurances: Object.fromEntries(assurances) } });
  const run = await app.json();
  expect(run.result.error).toBeUndefined();
  cases.forEach(([probe, status, message = ''], index) => {
    const found = run.result.assurances.find(({ name }) => name === `p${index}`);
    const label = `${JSON.stringify(probe)}: ${found.message}`;
    expect.soft(found.status, label).toBe(status);
    expect.soft(found.message, label).toMatch(message);
    expect.soft(app.exists(`fixed-${index}`), label).toBe(false);
  });
  return run;
}
