import { expect, test } from 'vitest';
import { byName, cucumberProject, feature, steps, testsOf } from '../support/cucumber.js';
import { statuses } from '../support/project.js';

const suite = { 'features/a.feature': feature({ 'a test': 'it passes' }) };

test('a project with an @assure feature needs no config, and its scenarios stay out of the suite', async () => {
  const app = cucumberProject({
    'features/assure_seed.feature': feature({
      seeded: 'seed exists',
      '@fix seeding': 'seed is made',
    }),
    'features/mixed.feature': feature({
      '@assure @needs:seed mode': 'it notes ASSURE_FIX',
      'a test': 'seed exists',
    }),
  });
  const first = await app.json(['test']);
  expect([first.code, statuses(first.result.assurances)]).toEqual([
    0,
    { seed: 'fixed', mixed: 'held' },
  ]);
  expect(testsOf(first.result)).toMatchObject([
    { id: 'features/mixed.feature:7', status: 'passed', attempts: 1, worker: 0 },
  ]);
  expect(app.lines('ran.log')).toEqual(['seeded', 'seeded', 'seeding', 'seeded', 'mode', 'a test']);
  const second = await app.json(['--no-fix']);
  expect([statuses(second.result.assurances), app.lines('notes.log')]).toEqual([
    { seed: 'held', mixed: 'held' },
    ['1', '0'],
  ]);
});

test('a feature that cannot tell runs no fixer, and keeps the gate closed', async () => {
  const withFixer = (written) => feature({ check: written, '@fix fixer': 'fixed is made' });
  const app = cucumberProject({
    ...suite,
    'cucumber.json': { default: { strict: false, retry: 3 } },
    'assure/assure_undefined.feature': withFixer(['it fails', 'nobody wrote this']),
    'assure/assure_pending.feature': withFixer('it is pending'),
    'assure/assure_skipped.feature': withFixer('it skips'),
    'assure/assure_exits.feature': withFixer('it exits with 0'),
    'assure/assure_buggy.feature': withFixer('it has a bug'),
    'assure/assure_empty.feature': feature({ '@fix fixer': 'fixed is made' }),
    'assure/assure_blank.feature': '',
    'assure/no.feature': `@assure\nFeature: f\n  Hint: ask ops\n  Scenario: check\n    Given it fails once, marking tried\n`,
  });
  const { code, result } = await app.json(['test']);
  const { no, ...others } = byName(result.assurances);
  expect(Object.values(others).map(({ status }) => status)).toEqual(Array(7).fill('error'));
  expect(others.undefined.message).toMatch(
    /Undefined step: Given nobody wrote this \(assure\/assure_undefined.feature:6\)[^]*Given\('nobody wrote this'/,
  );
  expect(no).toMatchObject({
    status: 'unmet',
    hint: 'ask ops',
    message: expect.stringContaining('not yet'),
  });
  expect([code, app.exists('fixed'), app.lines('ran.log').includes('a test')]).toEqual([
    3,
    false,
    false,
  ]);
});

test.for([
  [
    'a Gherkin syntax error',
    'features/b.feature',
    'Feature: f\n  Scenario: s\n    Given x\n  nonsense\n',
    4,
  ],
  ['an unknown @needs:', 'features/b.feature', feature({ '@needs:nope s': 'it passes' }), 4],
  ['an unknown pool', 'features/b.feature', feature({ '@uses:nope s': 'it passes' }), 4],
  [
    'a legacy code page',
    'assure/assure_x.feature',
    Buffer.from(feature({ s: 'Orléans exists' }), 'latin1'),
    5,
  ],
  [
    'a feature that would never run',
    'assure/assure-db.feature',
    feature({ s: 'it passes' }),
    undefined,
  ],
])('%s is exit 2 with its file, before anything runs', async ([, file, text, line]) => {
  const app = cucumberProject({
    ...suite,
    [file]: text,
    'assure/assure_canary.sh': 'touch ran.log',
  });
  const { code, result } = await app.json(['test']);
  expect([code, result.error.file, result.error.line, app.exists('ran.log')]).toEqual([
    2,
    file,
    line,
    false,
  ]);
});

test('the gate may generate the suite, and no support code loads before it opens', async () => {
  const app = cucumberProject({
    'features/steps.mjs': `${steps}import '../built.mjs'; appendFileSync('loads.log', existsSync('open') + '\\n');`,
    'later.txt': feature({ '@needs:extra generated': 'extra exists' }),
    '.assurerc.json': {
      assurances: {
        last: { check: 'touch open', needs: ['build'] },
        extra: { check: 'test -f extra', fix: 'touch extra', onDemand: true },
      },
      tasks: { build: { run: 'touch built.mjs; cp later.txt features/later.feature' } },
    },
  });
  const { code, result } = await app.json([
    'test',
    'features/later.feature',
    '--format',
    'json:out.json',
  ]);
  expect([code, statuses(testsOf(result)), new Set(app.lines('loads.log'))]).toEqual([
    0,
    { generated: 'passed' },
    new Set(['true']),
  ]);
});

test('an on-demand assurance runs only when needed, and --partial blocks only what needs it', async () => {
  const app = cucumberProject({
    '.assurerc.json': { assurances: { mail: { check: 'false', onDemand: true } } },
    'features/a.feature': feature({ plain: 'it passes', '@needs:mail mails': 'it passes' }),
  });
  const unneeded = await app.json(['test', '--name', 'plain']);
  expect([unneeded.code, unneeded.result.assurances]).toEqual([0, []]);
  expect([(await app.run(['test'])).code, app.lines('ran.log')]).toEqual([3, ['plain']]);
  const partial = await app.json(['test', '--partial']);
  expect([partial.code, statuses(testsOf(partial.result))]).toEqual([
    3,
    { plain: 'passed', mails: 'blocked' },
  ]);
});

test('narrowing the suite by an argument does not drop its assurances', async () => {
  const app = cucumberProject({
    ...suite,
    'features/assure_x.feature': feature({ x: 'it fails' }),
  });
  expect((await app.run(['test', '--', 'features/a.feature', '--tags', 'not @assure'])).code).toBe(
    3,
  );
});

test('drift is exit 4, in each --recheck mode', async () => {
  const app = cucumberProject({
    '.assurerc.json': { assurances: { seed: { check: 'test -f seed', fix: 'touch seed' } } },
    'features/a.feature': feature({
      first: 'seed exists',
      vandal: 'seed is removed',
      victim: 'seed exists',
    }),
  });
  const run = (...args) => app.json(['test', '--workers', '1', '--order', 'defined', ...args]);
  const onFailure = await run();
  expect([onFailure.code, onFailure.result.drift, app.exists('seed')]).toEqual([
    4,
    [{ name: 'seed', message: expect.any(String) }],
    false,
  ]);
  expect((await run('--recheck', 'never')).code).toBe(1);
  expect((await run('--name', 'vandal')).code).toBe(0);
  expect((await run('--name', 'vandal', '--recheck', 'always')).code).toBe(4);
  const { code, result } = await run('--recheck', 'each');
  expect([code, result.drift[0].brokenBy]).toEqual([4, 'features/a.feature:7']);
  expect(statuses(testsOf(result))).toEqual({
    first: 'passed',
    vandal: 'passed',
    victim: 'not-run',
  });
});
