import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cucumberProject, feature, steps } from '../support/cucumber.js';
import { project, statuses } from '../support/project.js';

test('precedence: config, environment, real, provided; and an override is told', async () => {
  const app = project({
    '.env.staging': 'C=file\nD=file\n',
    '.assurerc.json': {
      env: {
        A: 'config',
        B: 'config',
        C: 'config',
        D: 'config',
        URL: 'http://${B}/${NONE:-x}/${D}',
      },
      environments: { staging: { env: { B: 'staging' }, envFile: '.env.staging' } },
      assurances: {
        first: { check: 'echo D=provided >> "$ASSURE_OUTPUT"' },
        second: { needs: ['first'], check: 'echo "$A $B $C $D $URL $ASSURE_ENV" > seen' },
      },
    },
  });
  const { result } = await app.json([], { env: { ASSURE_ENV: 'staging', A: 'real', C: 'real' } });
  expect(app.lines('seen')).toEqual([
    'real staging real provided http://staging/x/provided staging',
  ]);
  expect(result.warnings).toEqual([
    expect.stringMatching(/^C is set in the real environment.*"staging" \(\.env\.staging:1\)/),
  ]);
});

describe("an environment's policy says which fixers may run", () => {
  const fixable = (name) => ({ check: `test -f ${name}`, fix: `touch ${name}` });
  const withPolicies = () =>
    project({
      '.assurerc.json': {
        assurances: { a: fixable('a'), b: fixable('b') },
        environments: { some: { fix: ['a'] }, none: { fix: false }, typo: { fix: ['c'] } },
      },
    });

  test('an unknown name is exit 2', async () => {
    expect((await withPolicies().run(['--env', 'typo'])).code).toBe(2);
  });

  test('false allows none', async () => {
    const { result } = await withPolicies().json(['--env', 'none']);
    expect(statuses(result.assurances)).toEqual({ a: 'unmet', b: 'unmet' });
  });

  test('a list allows those in it', async () => {
    const app = withPolicies();
    const { result } = await app.json(['--env', 'some']);
    expect(statuses(result.assurances)).toEqual({ a: 'fixed', b: 'unmet' });
    expect(result.assurances[1].message).toContain('"some" does not allow it');
  });
});

describe('a variable that cannot be set', () => {
  const env = { DB_URL: 'postgres://${DB_HOST}/app' };
  const withDb = (db, files) =>
    project({ '.assurerc.json': { env, assurances: { db } }, ...files });
  const withScript = (script) =>
    withDb({ check: 'sh hidden.sh', fix: 'touch fixed' }, { 'hidden.sh': script });

  test('is an error that names the missing one, and runs no fixer', async () => {
    const app = withDb({ check: 'test -n "$DB_URL"', fix: 'touch fixed' });
    const used = await app.json();
    expect(used.result.assurances[0]).toMatchObject({
      status: 'error',
      message: expect.stringContaining('DB_HOST is not set'),
    });
    expect(app.exists('fixed')).toBe(false);
  });

  test('runs no fixer when a script uses it out of sight', async () => {
    const app = withScript('test -n "$DB_URL"');
    const hidden = await app.json();
    expect({ code: hidden.code, fixerRan: app.exists('fixed') }).toEqual({
      code: 3,
      fixerRan: false,
    });
    expect(hidden.result.assurances[0].message).toContain('DB_HOST is not set');
  });

  test('is exit 2 when no check uses it', async () => {
    const app = withScript('true');
    const unused = await app.json();
    expect({ code: unused.code, message: unused.result.error.message }).toEqual({
      code: 2,
      message: expect.stringContaining('DB_HOST is not set'),
    });
  });

  test('may be completed by a fixer', async () => {
    const app = withDb({ check: 'printenv DB_URL', fix: 'echo DB_HOST=h >> $ASSURE_OUTPUT' });
    expect((await app.run()).code).toBe(0);
  });
});

test('provided values reach later assurances, tasks and every worker, as data', async () => {
  const tricky = '$(touch pwned) "a" = b';
  const app = cucumberProject({
    '.assurerc.json': {
      assurances: {
        a: { check: `printf '%s\\n' 'FROM_COMMAND=${tricky}' >> "$ASSURE_OUTPUT"` },
        z: { check: 'true', needs: ['task'] },
      },
      tasks: {
        task: {
          run: 'echo "$FROM_COMMAND $FROM_MODULE $FROM_STEP" > task.log',
          needs: ['a', 'b', 'c'],
        },
      },
    },
    'assure/assure_b.mjs':
      'export default { check: ({ provide }) => (provide({ FROM_MODULE: 7 }), true) };',
    'assure/assure_c.feature': feature({ gives: 'it provides' }),
    'features/steps.mjs': `${steps}Given('it provides', () => appendFileSync(process.env.ASSURE_OUTPUT, 'FROM_STEP=s\\r\\n'));`,
    'features/a.feature': feature({
      one: 'it notes FROM_COMMAND',
      two: 'it notes FROM_MODULE',
      three: 'it notes FROM_STEP',
    }),
  });
  expect((await app.run(['test', '--workers', '2'])).code).toBe(0);
  expect(app.lines('task.log')).toEqual([`${tricky} 7 s`]);
  expect({ notes: app.lines('notes.log').sort(), injected: app.exists('pwned') }).toEqual({
    notes: [tricky, '7', 's'],
    injected: false,
  });
});

test('a recheck does not take back a value that a later assurance replaced', async () => {
  const gives = (value) => `echo URL=${value} >> "$ASSURE_OUTPUT"`;
  const app = project({
    '.assurerc.json': {
      assurances: {
        a: { check: gives('default') },
        b: { needs: ['a'], check: `test -f b && ${gives('tenant')}`, fix: 'touch b' },
      },
      suites: { unit: { command: 'echo $URL > seen' } },
    },
  });
  await app.run(['test']);
  expect(app.lines('seen')).toEqual(['tenant']);
});

test('a malformed line in $ASSURE_OUTPUT is an error', async () => {
  const app = project({
    '.assurerc.json': { assurances: { a: { check: 'echo oops >> "$ASSURE_OUTPUT"' } } },
  });
  const { result } = await app.json();
  expect(result.assurances[0]).toMatchObject({
    status: 'error',
    message: expect.stringContaining('line 1 of $ASSURE_OUTPUT'),
  });
});

test('secrets appear in nothing that assure prints or stores', async () => {
  const secrets = [
    'hunter2-split',
    'named-in-config',
    'in-the-url',
    'member-pass',
    'provided-later',
  ];
  const app = cucumberProject({
    '.assurerc.json': {
      secrets: ['PLAIN'],
      env: { DATABASE_URL: 'postgres://app:in-the-url@db/app' },
      pools: {
        user: {
          members: [{ id: 'ann', password: 'member-pass' }],
          check: 'echo "$ASSURE_MEMBER"; true',
        },
      },
      assurances: {
        split: { check: 'printf hunter2; sleep 0.1; echo -split; echo "$PLAIN $DATABASE_URL"' },
        gives: {
          check: 'echo provided-later > t; cat t; echo "API_TOKEN=$(cat t)" >> "$ASSURE_OUTPUT"',
        },
      },
    },
    'features/steps.mjs': `${steps}Given('it leaks', () => {
      console.log(process.env.DB_PASSWORD, process.env.API_TOKEN);
      throw new Error('refused ' + process.env.PLAIN + process.env.DATABASE_URL);
    });`,
    'features/a.feature': feature({ 'signs in with member-pass': 'it leaks' }),
  });
  const env = { DB_PASSWORD: 'hunter2-split', PLAIN: 'named-in-config' };
  const flags = [
    '--verbose',
    '--junit',
    'out/j.xml',
    '--html',
    'out/r.html',
    '--format',
    'summary',
  ];
  const { code, output } = await app.json(['test', ...flags], { env });
  const stored = ['.assure', 'out'].flatMap((folder) =>
    readdirSync(app.path(folder), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'utf8')),
  );
  expect(code).toBe(1);
  expect(
    secrets.filter((secret) => [output, ...stored].some((text) => text.includes(secret))),
  ).toEqual([]);
  expect(app.read('.assure/logs/split.log')).toContain('***\n*** postgres://app:***@db/app');
});
