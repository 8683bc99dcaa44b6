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

test('by path, line, tags and name', async () => {
  const app = cucumberProject({
    'package.json': {},
    'features/a.feature': feature({ '@fast one': 'it passes', two: 'it passes' }),
    'features/deep/b.feature': outline,
    'other/c.feature': feature({ elsewhere: 'it passes' }),
    '@rerun.txt': 'features/a.feature:7\nfeatures/deep/b.feature:6',
  });
  expect(await planned(app, ['features/a.feature:4', 'features/deep/b.feature:7'])).toEqual([
    'one',
    'row 2',
  ]);
  expect(await planned(app, ['deep', '--name', 'row [2-9]'], { cwd: 'features' })).toEqual([
    'row 2',
  ]);
  expect(await planned(app, ['features/*.feature', 'other', '--tags', 'not @fast'])).toEqual([
    'two',
    'elsewhere',
  ]);
  expect(await planned(app, ['@rerun.txt'])).toEqual(['two', 'row 1']);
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
  expect([code, result.error.message, app.exists('ran.log')]).toEqual([
    exitCode,
    expect.stringContaining(message),
    false,
  ]);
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
  expect(testsOf(first.result).map(({ status, attempts }) => [status, attempts])).toEqual([
    ['passed', 1],
    ['flaky', 2],
    ['failed', 2],
    ['not-run', 0],
  ]);
  expect([first.code, first.stderr]).toEqual([
    1,
    expect.stringContaining('npx assure test --failed'),
  ]);
  app.write({ mended: '', 'features/a.feature': feature({ added: 'it passes', ...scenarios }) });
  const second = await app.json(['test', '--failed']);
  expect([second.code, statuses(testsOf(second.result))]).toEqual([
    0,
    { bad: 'passed', never: 'passed' },
  ]);
});

test('longest first, after a scenario has moved; a damaged history fails nothing', async () => {
  const scenarios = { quick: 'it passes', slow: 'it takes a while' };
  const app = cucumberProject({
    'features/steps.mjs': `${steps}Given('it takes a while', () => new Promise((resolve) => setTimeout(resolve, 700)));`,
    'features/a.feature': feature(scenarios),
    '.assure/history/suite-features.json': '{"version":1,"records":{"a":',
  });
  expect((await app.run(['test', '--workers', '1'])).code).toBe(0);
  app.write({ 'features/a.feature': `\n\n\n${feature(scenarios)}` });
  await app.run(['test', '--workers', '1']);
  expect(app.lines('ran.log')).toEqual(['quick', 'slow', 'slow', 'quick']);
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

test('a tag that is nearly one of ours gives one warning', async () => {
  const app = cucumberProject({
    'features/a.feature': feature({
      '@locks:db @Serial a': 'it passes',
      '@locks:mail @lock:db @user:ann @online b': 'it passes',
    }),
  });
  const { code, result } = await app.json(['test']);
  expect([code, result.warnings]).toEqual([
    0,
    [
      '@locks:db (features/a.feature:3) means nothing to assure. Did you mean @lock:db?',
      '@Serial (features/a.feature:3) means nothing to assure. Did you mean @serial?',
    ],
  ]);
});
