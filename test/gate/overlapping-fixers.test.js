import { expect, test } from 'vitest';
import { project } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';

const withSchema = (schema) => project({ '.assurerc.json': { assurances: { schema } } });

test("a check that holds while another run's fixer is at work waits for that fixer", async () => {
  const app = withSchema({ check: 'test -e half', fix: 'touch half; node call.cjs fixer' });
  const calls = await switchboard(app);
  app.start();
  const fixer = await calls.next('fixer');
  const second = app.start();
  await second.printed(/the fixer of schema/);
  expect(second.child.exitCode).toBe(null);
  fixer.answer();
  expect((await second.done).code).toBe(0);
});

test('a run that waited for a fixer which failed says so, and does not repeat it', async () => {
  const app = withSchema({ check: 'false', fix: 'echo ran >> fixes; node call.cjs fixer' });
  const calls = await switchboard(app);
  app.start();
  const fixer = await calls.next('fixer');
  const second = app.start();
  await second.printed(/the fixer of schema/);
  fixer.answer('7');
  const { code, output } = await second.done;
  expect({ code, fixes: app.lines('fixes') }).toEqual({ code: 3, fixes: ['ran'] });
  expect(output).toMatch(/waited for another's fixer[^]*code 7/);
});

test("a fixer's failure is a warning, although the check then holds", async () => {
  const app = withSchema({ check: 'test -e half', fix: 'touch half; echo no table; exit 1' });
  const { code, result } = await app.json();
  expect({ code, warnings: result.warnings }).toEqual({
    code: 0,
    warnings: [expect.stringMatching(/^The fixer of schema failed: [^]*\| no table/)],
  });
});

test("a fixer's failure is shown before `wait` is over", async () => {
  const run = withSchema({ check: 'false', fix: 'exit 5', wait: '1h' }).start();
  expect(await run.printed(/The fixer of schema failed.*\n/)).toContain('code 5');
});

test('a fixer that never started is not waited for', async () => {
  const app = withSchema({ check: 'false', fix: 'no-such-program', wait: '1h' });
  expect((await app.run()).code).toBe(3);
});
