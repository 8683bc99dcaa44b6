import { expect, test } from 'vitest';
import { cucumberProject, feature, steps, testsOf } from '../support/cucumber.js';
import { statuses } from '../support/project.js';

const outline = `Feature: b
  Scenario Outline: row <n>
    Given it passes
    Examples:
      | n |
      | 1 |
      | 2 |
`;

const planned = async (app, args, options) => {
  const { result } = await app.json(['test', '--dry-run', ...args], options);
  return result.plan.suites.flatMap(({ tests }) => tests.map(({ name }) => name));
};

test.for([
  {
    by: 'line',
    args: ['features/a.feature:4', 'features/deep/b.feature:7'],
    names: ['one', 'row 2'],
  },
  {
    by: 'a relative path and name',
    args: ['deep', '--name', 'row [2-9]'],
    cwd: 'features',
    names: ['row 2'],
  },
  {
    by: 'glob, folder and tags',
    args: ['features/*.feature', 'other', '--tags', 'not @fast'],
    names: ['two', 'elsewhere'],
  },
  { by: 'a rerun file', args: ['@rerun.txt'], names: ['two', 'row 1'] },
])('selects by $by', async ({ args, cwd, names }) => {
  const app = cucumberProject({
    'package.json': {},
    'features/a.feature': feature({ '@fast one': 'it passes', two: 'it passes' }),
    'features/deep/b.feature': outline,
    'other/c.feature': feature({ elsewhere: 'it passes' }),
    '@rerun.txt': 'features/a.feature:7\nfeatures/deep/b.feature:6',
  });
  expect(await planned(app, args, { cwd })).toEqual(names);
});

test.for([
  [['features/a.feature', 'features/typo.feature'], 2, '"features/typo.feature" matches no test'],
  [['features/a.feature:4:5'], 2, 'matches no test'],
  [['--tags', '@nothing'], 1, 'no tests'],
  [['--tags', '@a and'], 2, 'could not be parsed'],
  [['--', '--nonsense'], 2, "unknown option '--nonsense'"],
  [['--profile', 'nope'], 2, 'nope'],
])('%j is exit %i', async ([args, exitCode, message]) => {
  const app = cucumberProject({
    'cucumber.json': { default: {} },
    'features/a.feature': feature({ one: 'it passes' }),
  });
  const { code, result } = await app.json(['test', ...args]);
  expect({ code, message: result.error.message, anyRan: app.exists('ran.log') }).toEqual({
    code: exitCode,
    message: expect.stringContaining(message),
    anyRan: false,
  });
});

test('--retry shows flaky, --bail stops, and --failed runs all that did not pass', async () => {
  const scenarios = {
    good: 'it passes',
    shaky: 'it fails once, marking m',
    bad: 'mended exists',
    never: 'it passes',
  };
  const app = cucumberProject({ 'features/a.feature': feature(scenarios) });
  const first = await app.json(['test', '--workers', '1', '--retry', '1', '--bail']);
  expect(testsOf(first.result)).toMatchObject([
    { name: 'good', status: 'passed', attempts: 1 },
    { name: 'shaky', status: 'flaky', attempts: 2 },
    { name: 'bad', status: 'failed', attempts: 2 },
    { name: 'never', status: 'not-run', attempts: 0 },
  ]);
  expect({ code: first.code, stderr: first.stderr }).toEqual({
    code: 1,
    stderr: expect.stringContaining('npx assure test --failed'),
  });
  app.write({ mended: '', 'features/a.feature': feature({ added: 'it passes', ...scenarios }) });
  const second = await app.json(['test', '--failed']);
  expect({ code: second.code, tests: statuses(testsOf(second.result)) }).toEqual({
    code: 0,
    tests: { bad: 'passed', never: 'passed' },
  });
});

test('longest first, after a scenario has moved; a damaged history fails nothing', async () => {
  const scenarios = { quick: 'it passes', slow: 'it takes a while' };
  const app = cucumberProject({
    'features/steps.mjs': `${steps}const loadedAt = Date.now();
      Given('it takes a while', () => new Promise((resolve) => setTimeout(resolve, Date.now() - loadedAt + 300)));`,
    'features/a.feature': feature(scenarios),
    '.assure/history/suite-features.json': '{"version":1,"records":{"a":',
  });
  expect((await app.run(['test', '--workers', '1'])).code).toBe(0);
  app.write({ 'features/a.feature': `\n\n\n${feature(scenarios)}` });
  await app.run(['test', '--workers', '1', '--order', 'duration']);
  expect(app.lines('ran.log')).toEqual(['quick', 'slow', 'slow', 'quick']);
  app.remove('ran.log');
  await app.run(['test', '--workers', '1']);
  expect(app.lines('ran.log'), 'one worker keeps the written order').toEqual(['quick', 'slow']);
});

test('a random order prints its seed, which repeats it', async () => {
  const names = [...'abcdefghijkl'];
  const app = cucumberProject({
    'features/a.feature': feature(Object.fromEntries(names.map((name) => [name, 'it passes']))),
  });
  const { result, stderr } = await app.json(['test', '--workers', '1', '--order', 'random']);
  const order = `random:${result.suites[0].seed}`;
  expect(stderr).toContain(result.suites[0].seed);
  await app.run(['test', '--workers', '1', '--', '--order', order]);
  const ran = app.lines('ran.log');
  expect(ran.slice(12)).toEqual(ran.slice(0, 12));
  expect(ran.slice(12)).not.toEqual(names);
});

test('a tag with no value that is nearly one of ours gives one warning', async () => {
  const app = cucumberProject({
    'features/a.feature': feature({
      '@Serial a': 'it passes',
      '@Serial @lock:db @user:ann @loc:en @timeout=5 @online b': 'it passes',
    }),
  });
  const { code, result } = await app.json(['test']);
  expect({ code, warnings: result.warnings }).toEqual({
    code: 0,
    warnings: ['@Serial (features/a.feature:3) means nothing to assure. Did you mean @serial?'],
  });
});

test('a glob may lead through a folder with brackets in its name', async () => {
  const app = cucumberProject({
    'features/[id]/a.feature': feature({ a: 'it passes' }),
    'features/i/b.feature': feature({ b: 'it passes' }),
  });
  await app.run(['test', 'features/[id]/*.feature']);
  expect(app.lines('ran.log')).toEqual(['a']);
});
