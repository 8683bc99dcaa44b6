import { describe, expect, test } from 'vitest';
import { byName, cucumberProject, feature, steps, testsOf } from '../support/cucumber.js';
import { statuses } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';

const suite = { 'features/a.feature': feature({ 'a test': 'it passes' }) };

test('a project with an @assure feature needs no config, and its scenarios stay out of the suite', async () => {
  const app = cucumberProject({
    'features/assure_seed.feature': feature({
      seeded: 'seed exists',
      '@fix seeding': 'seed is made',
    }),
    'features/mixed.feature': feature(
      {
        '@assure @needs:seed mode': 'it notes ASSURE_FIX',
        'a test': 'seed exists',
      },
      '@readonly',
    ),
  });
  const first = await app.json(['test']);
  expect({ code: first.code, assurances: statuses(first.result.assurances) }).toEqual({
    code: 0,
    assurances: { seed: 'fixed', mixed: 'held' },
  });
  expect(testsOf(first.result)).toMatchObject([
    { id: 'features/mixed.feature:7', status: 'passed', attempts: 1, worker: 0 },
  ]);
  expect(app.lines('ran.log')).toEqual(['seeded', 'seeded', 'seeding', 'seeded', 'mode', 'a test']);
  const second = await app.json(['--no-fix']);
  expect({ assurances: statuses(second.result.assurances), notes: app.lines('notes.log') }).toEqual(
    { assurances: { seed: 'held', mixed: 'held' }, notes: ['1', '0'] },
  );
});

test('in a gate with no suite, each call of a feature has a process of its own', async () => {
  const noted = ['it notes PID', 'it notes CUCUMBER_WORKER_ID'];
  const app = cucumberProject({
    'features/steps.mjs': `${steps}process.env.PID = process.pid;`,
    'features/assure_seed.feature': feature({
      seeded: [...noted, 'seed exists'],
      '@fix seeding': [...noted, 'seed is made'],
    }),
  });
  const { code } = await app.run(['gate']);
  const notes = app.lines('notes.log');
  expect({
    code,
    processes: new Set(notes.filter((_, index) => index % 2 === 0)).size,
    workerIds: notes.filter((_, index) => index % 2 === 1),
  }).toEqual({ code: 0, processes: 4, workerIds: Array(4).fill('undefined') });
});

test("every call of a feature has its suite's profile and variables", async () => {
  const noted = ['it notes OWN', 'it notes PROFILE'];
  const env = { OWN: 'suite', CUCUMBER_OPTS: '--profile staging' };
  const app = cucumberProject({
    '.assurerc.json': { suites: { features: { runner: 'cucumber', env } } },
    'cucumber.json': { default: {}, staging: { import: ['features/steps.mjs', 'staging.mjs'] } },
    'staging.mjs': `process.env.PROFILE = 'staging';`,
    'features/assure_seed.feature': feature({
      seeded: [...noted, 'seed exists'],
      '@fix seeding': [...noted, 'seed is made'],
    }),
  });
  await app.run(['gate']);
  expect(app.lines('notes.log')).toEqual(Array(4).fill(['suite', 'staging']).flat());
});

test("a feature's configuration that is code is read after the checks that it needs", async () => {
  const app = cucumberProject({
    '.assurerc.json': { assurances: { login: { check: 'echo secret > token' } } },
    'cucumber.cjs': `const fs = require('node:fs');
      process.env.TOKEN = fs.existsSync('token') ? 'found' : 'none';
      module.exports = { default: {} };`,
    'features/assure_a.feature': feature({ a: 'it notes TOKEN' }, '@needs:login'),
  });
  await app.run(['gate']);
  expect(app.lines('notes.log')).toEqual(['found']);
});

describe('features that do not hold', () => {
  const run = shared(async () => {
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
    return { app, code, assurances: result.assurances };
  });

  testFields('the status of %s', async () => statuses((await run()).assurances), {
    undefined: 'error',
    pending: 'error',
    skipped: 'error',
    exits: 'error',
    buggy: 'error',
    empty: 'error',
    blank: 'error',
    no: 'unmet',
  });

  test('an undefined step is told with its place and a snippet', async () => {
    expect(byName((await run()).assurances).undefined.message).toMatch(
      /Undefined step: Given nobody wrote this \(assure\/assure_undefined.feature:6\)[^]*Given\('nobody wrote this'/,
    );
  });

  test('a failed step is not retried, and gives its message and the hint', async () => {
    const { no } = byName((await run()).assurances);
    expect(no).toMatchObject({
      status: 'unmet',
      hint: 'ask ops',
      message: expect.stringContaining('not yet'),
    });
  });

  test('one that cannot tell runs no fixer, and keeps the gate closed', async () => {
    const { app, code } = await run();
    expect({
      code,
      fixerRan: app.exists('fixed'),
      testRan: app.lines('ran.log').includes('a test'),
    }).toEqual({ code: 3, fixerRan: false, testRan: false });
  });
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
  expect({
    code,
    file: result.error.file,
    line: result.error.line,
    anyRan: app.exists('ran.log'),
  }).toEqual({ code: 2, file, line, anyRan: false });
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
  expect({
    code,
    tests: statuses(testsOf(result)),
    loads: new Set(app.lines('loads.log')),
  }).toEqual({ code: 0, tests: { generated: 'passed' }, loads: new Set(['true']) });
});

describe('an on-demand assurance', () => {
  const withMail = () =>
    cucumberProject({
      '.assurerc.json': { assurances: { mail: { check: 'false', onDemand: true } } },
      'features/a.feature': feature({ plain: 'it passes', '@needs:mail mails': 'it passes' }),
    });

  test('does not run unless it is needed', async () => {
    const app = withMail();
    const unneeded = await app.json(['test', '--name', 'plain']);
    expect({ code: unneeded.code, assurances: unneeded.result.assurances }).toEqual({
      code: 0,
      assurances: [],
    });
    expect(app.lines('ran.log')).toEqual(['plain']);
  });

  test('closes the gate when it is needed and unmet', async () => {
    const app = withMail();
    expect({ code: (await app.run(['test'])).code, ran: app.lines('ran.log') }).toEqual({
      code: 3,
      ran: [],
    });
  });

  test('with --partial, blocks only what needs it', async () => {
    const app = withMail();
    const partial = await app.json(['test', '--partial']);
    expect({ code: partial.code, tests: statuses(testsOf(partial.result)) }).toEqual({
      code: 3,
      tests: { plain: 'passed', mails: 'blocked' },
    });
  });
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

describe('drift', () => {
  async function run(...args) {
    const app = cucumberProject({
      '.assurerc.json': { assurances: { seed: { check: 'test -f seed', fix: 'touch seed' } } },
      'features/a.feature': feature({
        first: 'seed exists',
        vandal: 'seed is removed',
        victim: 'seed exists',
      }),
    });
    return { app, ...(await app.json(['test', '--workers', '1', '--order', 'defined', ...args])) };
  }

  test('is looked for after a failure, is exit 4, and is not fixed', async () => {
    const { app, ...onFailure } = await run();
    expect({
      code: onFailure.code,
      drift: onFailure.result.drift,
      seedRestored: app.exists('seed'),
    }).toEqual({
      code: 4,
      drift: [{ name: 'seed', message: expect.any(String) }],
      seedRestored: false,
    });
  });

  test.for([
    ['after a failure, with --recheck never', 1, ['--recheck', 'never']],
    ['after a pass', 0, ['--name', 'vandal']],
    ['after a pass, with --recheck always', 4, ['--name', 'vandal', '--recheck', 'always']],
  ])('%s, is exit %i', async ([, code, args]) => {
    expect((await run(...args)).code).toBe(code);
  });

  test('with --recheck each, names the scenario and stops the run', async () => {
    const { code, result } = await run('--recheck', 'each');
    expect({ code, brokenBy: result.drift[0].brokenBy }).toEqual({
      code: 4,
      brokenBy: 'features/a.feature:7',
    });
    expect(statuses(testsOf(result))).toEqual({
      first: 'passed',
      vandal: 'passed',
      victim: 'not-run',
    });
  });
});
