import { expect, test } from 'vitest';
import { project, statuses } from '../support/project.js';

const reset = { check: 'test -e done', fix: 'touch done' };

test('no fixer runs while the real environment overrides a variable of --env', async () => {
  const environments = { dev: { fix: true, env: { TARGET: 'dev' } } };
  const app = project({ '.assurerc.json': { environments, assurances: { reset } } });
  const { result } = await app.json(['--env', 'dev'], { env: { TARGET: 'production' } });
  expect({ warnings: result.warnings, fixed: app.exists('done') }).toEqual({
    warnings: [expect.stringContaining('TARGET is set in the real')],
    fixed: false,
  });
});

test('where the policy is not true, a task that it does not name is blocked', async () => {
  const app = project({
    '.assurerc.json': {
      environments: { staging: { fix: ['named'] } },
      tasks: {
        build: { run: 'touch out', outputs: ['out'] },
        named: { run: 'true' },
        seed: { run: 'true' },
      },
      assurances: { ready: { needs: ['build', 'named', 'seed'], check: 'true' } },
    },
  });
  const { result } = await app.json(['--env', 'staging']);
  expect(statuses(result.tasks)).toEqual({ build: 'passed', named: 'passed', seed: 'blocked' });
});

test.for([
  ['production', {}, false],
  ['euProd', {}, false],
  ['live-2', {}, false],
  ['prod', { fix: true }, true],
  ['preprod', {}, true],
])('the environment %s of %j lets fixers run: %s', async ([name, environment, fixes]) => {
  const app = project({
    '.assurerc.json': { environments: { [name]: environment }, assurances: { reset } },
  });
  await app.run(['--env', name]);
  expect(app.exists('done')).toBe(fixes);
});

test.for([
  { flags: [], ran: { bundle: 'passed' } },
  { flags: ['--no-fix'], ran: {} },
])('a suite with no needs runs the tasks $ran under $flags', async ({ flags, ran }) => {
  const tasks = {
    bundle: { run: 'touch out', outputs: ['out'] },
    docs: { run: 'touch site', outputs: ['site'], onDemand: true },
    deploy: { run: 'true' },
  };
  const app = project({ '.assurerc.json': { tasks, suites: { a: { command: 'true' } } } });
  expect(statuses((await app.json(['test', ...flags])).result.tasks)).toEqual(ran);
});

test('a variable that nothing can set is exit 2, though an assurance has not run', async () => {
  const app = project({
    '.assurerc.json': {
      env: { URL: 'http://${NO_SUCH_HOST}' },
      assurances: { mail: { check: 'true', onDemand: true } },
      suites: { a: { command: 'touch ran' } },
    },
  });
  expect({ code: (await app.run(['test'])).code, ran: app.exists('ran') }).toEqual({
    code: 2,
    ran: false,
  });
});

test.for([
  { tag: '', code: 3, ran: false },
  { tag: '@readonly', code: 0, ran: true },
])('under --no-fix, a feature $tag with no @fix runs: $ran', async ({ tag, code, ran }) => {
  const app = project(
    {
      'features/assure_seed.feature': `${tag}\nFeature: Seed\n  Scenario: Seed\n    Given it runs\n`,
      'features/steps.cjs': `require('@cucumber/cucumber').Given('it runs', () => require('fs').writeFileSync('ran', ''));`,
    },
    { packages: ['@cucumber/cucumber'] },
  );
  expect({ code: (await app.run(['--no-fix'])).code, ran: app.exists('ran') }).toEqual({
    code,
    ran,
  });
});
