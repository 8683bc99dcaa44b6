// Errors that belong to no step. Plain cucumber-js dies of each, so none may pass unseen.
import { expect, test } from 'vitest';
import { cucumberProject, feature, since, stepsWith, testsOf } from '../support/cucumber.js';

const one = ['test', '--workers', '1'];
const passing = { 'features/a.feature': feature({ a: 'it passes' }) };

test('a rejection that nobody awaits fails its own scenario, and no other', async () => {
  const app = cucumberProject({
    ...stepsWith(`Given('it forgets to await', () => void Promise.reject(new Error('unheard')));`),
    'features/a.feature': feature({ a: 'it forgets to await', b: 'it passes' }),
  });
  expect(testsOf((await app.json(one)).result)).toMatchObject([
    { status: 'failed', message: expect.stringMatching(/forgets to await.*\n.*crashed: unheard/) },
    { status: 'passed' },
  ]);
});

test.for([
  [`c.AfterAll(() => void Promise.reject(new Error('unheard')));`, /AfterAll.*crashed: unheard/],
  [`process.on('exit', () => (process.exitCode = 7));`, /After AfterAll.*code 7/],
])('%s fails the run', async ([code, error]) => {
  const run = await cucumberProject({ ...stepsWith(code), ...passing }).json(one);
  expect({ code: run.code, errors: run.result.suites[0].errors }).toEqual({
    code: 1,
    errors: [expect.stringMatching(error)],
  });
});

test('a World that cannot be made fails its scenario, even with process.exit stubbed', async () => {
  const app = cucumberProject({
    ...stepsWith(`process.exit = () => {};
      c.setWorldConstructor(class { constructor() { throw new Error('no world'); } });`),
    ...passing,
  });
  expect(testsOf((await app.json(one)).result)).toMatchObject([
    { status: 'failed', message: expect.stringContaining('no world') },
  ]);
});

test('after a failed BeforeAll, AfterAll runs if it would under this cucumber-js', async () => {
  const app = cucumberProject({
    ...stepsWith(
      `c.BeforeAll(() => assert.fail()); c.AfterAll(() => writeFileSync('tidied', ''));`,
    ),
    ...passing,
  });
  expect({ code: (await app.run(one)).code, tidied: app.exists('tidied') }).toEqual({
    code: 1,
    tidied: since(13),
  });
});

test('an After hook that fails is shown beside the step that failed', async () => {
  const app = cucumberProject({
    ...stepsWith("c.After(() => { throw new Error('not cleaned up'); });"),
    'features/a.feature': feature({ a: 'it fails' }),
  });
  expect((await app.run(['test'])).output).toMatch(/no good[^]*After hook .*\n.*not cleaned up/);
});
