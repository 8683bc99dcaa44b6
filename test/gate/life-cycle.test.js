import { expect, test } from 'vitest';
import { byName } from '../support/cucumber.js';
import { project, statuses } from '../support/project.js';

const configured = (config, files) => project({ '.assurerc.json': config, ...files });
const marker = (name, more) => ({
  check: `test -f ${name}`,
  fix: `echo ${name} >> fixes.log; touch ${name}`,
  ...more,
});

test('fixes what is unmet, once, and nothing on the next run', async () => {
  const app = configured({
    assurances: { b: marker('b'), a: marker('a', { needs: ['c'] }), c: marker('c') },
  });
  const first = await app.json();
  expect(first.result.assurances.map(({ name, status }) => `${name} ${status}`)).toEqual([
    'b fixed',
    'c fixed',
    'a fixed',
  ]);
  const second = await app.json();
  expect(statuses(second.result.assurances)).toEqual({ a: 'held', b: 'held', c: 'held' });
  expect([first.code, second.code, app.lines('fixes.log')]).toEqual([0, 0, ['b', 'c', 'a']]);
});

test('only the check decides, and one run shows every root cause', async () => {
  const app = configured({
    assurances: {
      liar: { check: 'echo still wrong; false', fix: 'echo x >> fixes.log', hint: 'Ask ops' },
      grumpy: { check: 'test -f g', fix: 'touch g; exit 9' },
      slow: { check: 'sleep 60', fix: 'touch never', timeout: '300ms' },
      killed: { check: 'kill -9 $$', fix: 'touch never' },
      crashed: { check: 'sh -c "kill -SEGV \\$\\$"; exit $?', fix: 'touch never' },
      stuck: { check: 'false', fix: 'sleep 60', timeout: { fix: '300ms' } },
      after: { check: 'touch never', needs: ['liar'] },
      trapped: { check: 'sh -c "kill -ILL \\$\\$"; exit $?', fix: 'touch never' },
      device: { check: 'echo warning > /dev/stderr && ! read line' },
    },
  });
  app.write({
    'assure/assure_foreign.py': '#!/usr/bin/env python9\npass',
    'assure/fix_foreign.sh': 'touch never',
  });
  const { code, result } = await app.json();
  expect(statuses(result.assurances)).toEqual({
    trapped: 'error',
    foreign: 'error',
    liar: 'unmet',
    grumpy: 'fixed',
    slow: 'error',
    killed: 'error',
    crashed: 'error',
    stuck: 'unmet',
    after: 'blocked',
    device: 'held',
  });
  const { liar, slow, stuck } = byName(result.assurances);
  expect(liar).toMatchObject({
    hint: 'Ask ops',
    log: '.assure/logs/liar.log',
    tail: ['still wrong'],
  });
  expect(slow.message).toContain('timed out after 300ms');
  expect(stuck.message).toMatch(/fixer failed: .*timed out/);
  expect([code, app.exists('never'), app.lines('fixes.log')]).toEqual([3, false, ['x']]);
  expect(app.read('.assure/.gitignore')).toBe('*\n');
});

test('a fixer that undoes an earlier assurance closes the gate, before any task relies on it', async () => {
  const app = configured({
    assurances: {
      a: marker('a'),
      b: { check: 'test -f b', fix: 'touch b; rm a' },
      c: { check: 'true', needs: ['a'] },
    },
    tasks: { deploy: { run: 'touch deployed', needs: ['b', 'c'] } },
  });
  const gate = await app.json();
  expect([gate.code, statuses(gate.result.assurances)]).toEqual([
    3,
    { a: 'unmet', b: 'fixed', c: 'held' },
  ]);
  expect(gate.result.assurances[0].message).toContain('until the fixer of b ran');
  app.remove('b');
  const run = await app.json(['run', 'deploy']);
  expect([run.code, statuses(run.result.tasks), app.exists('deployed')]).toEqual([
    3,
    { deploy: 'blocked' },
    false,
  ]);
});

test('no fixer runs for want of a prerequisite that an earlier fixer undid', async () => {
  const app = configured({
    assurances: {
      a: marker('a'),
      b: { check: 'test -f b', fix: 'touch b; rm a' },
      c: { check: 'test -f a', fix: 'touch never', needs: ['a'] },
    },
  });
  const { result } = await app.json();
  expect([statuses(result.assurances), app.exists('never')]).toEqual([
    { a: 'unmet', b: 'fixed', c: 'blocked' },
    false,
  ]);
});

test("a member that another member's fixer undid is not counted as good", async () => {
  const check = `case $ASSURE_MEMBER in *ann*) test -f ann;; *) test -f bob;; esac`;
  const pool = { members: [{ id: 'ann' }, { id: 'bob' }], min: 2, check, fix: 'rm ann; touch bob' };
  const { code, result } = await configured({ pools: { user: pool } }, { ann: '' }).json();
  expect([code, result.assurances[0].members.map(({ status }) => status)]).toEqual([
    3,
    ['unmet', 'fixed'],
  ]);
});

test('wait polls the check, with or without a fixer', async () => {
  const thirdTime = (file) => `echo x >> ${file}; test $(wc -l < ${file}) -ge 3`;
  const app = configured({
    assurances: {
      patient: { check: thirdTime('p'), wait: '1m', interval: 10 },
      late: { check: `test -f fixed && { ${thirdTime('l')}; }`, fix: 'touch fixed', wait: '1m' },
      never: { check: 'false', wait: 100 },
    },
  });
  const { result } = await app.json();
  expect(statuses(result.assurances)).toEqual({ patient: 'held', late: 'fixed', never: 'unmet' });
  expect(byName(result.assurances).never.message).toMatch(/tried \d+× in 100ms/);
});

test('gate NAME, --no-fix, --bail and --dry-run', async () => {
  const app = configured({
    assurances: { a: marker('a'), b: marker('b', { needs: ['a'] }), c: { check: 'touch c' } },
  });
  const dry = await app.json(['--dry-run']);
  expect(dry.result.plan.steps.map(({ name }) => name)).toEqual(['a', 'b', 'c']);
  const bail = await app.json(['--no-fix', '--bail']);
  expect([bail.code, statuses(bail.result.assurances)]).toEqual([
    3,
    { a: 'unmet', b: 'blocked', c: 'blocked' },
  ]);
  expect(app.exists('fixes.log')).toBe(false);
  const named = await app.json(['gate', 'b']);
  expect([named.code, statuses(named.result.assurances)]).toEqual([0, { a: 'fixed', b: 'fixed' }]);
  expect([dry.code, app.exists('c')]).toEqual([0, false]);
});

test('tasks run once, after what they need, and only when something asks', async () => {
  const app = configured(
    {
      assurances: {
        a: { check: 'true', needs: ['build'] },
        b: { check: 'true', needs: ['build'] },
      },
      tasks: { build: { run: 'echo built >> tasks.log' }, broken: { run: 'exit 7' } },
    },
    {
      'tasks/greet.sh': '# needs: a\necho hello from greet',
      'tasks/pack.ts': `export default async ({ $ }: any) => { await $\`echo packed >> tasks.log\`; };`,
    },
  );
  const gate = await app.json();
  expect([statuses(gate.result.tasks), app.lines('tasks.log')]).toEqual([
    { build: 'passed' },
    ['built'],
  ]);
  const run = await app.json(['run', 'greet', 'pack', 'broken']);
  expect(statuses(run.result.tasks)).toEqual({
    build: 'passed',
    broken: 'failed',
    greet: 'passed',
    pack: 'passed',
  });
  expect([run.code, app.lines('tasks.log')]).toEqual([1, ['built', 'built', 'packed']]);
  expect(run.stderr).toContain('hello from greet');
});

const canary = { canary: { check: 'touch ran' } };

test.each([
  [
    'a cycle',
    { a: { check: 'true', needs: ['b'] }, b: { check: 'true', needs: ['a'] } },
    {},
    /a → b → a/,
    '.assurerc.json',
  ],
  [
    'an unknown need',
    {},
    { 'assure/assure_x.sh': '# needs: canery\ntrue' },
    /"canery".*Did you mean "canary"/,
    'assure/assure_x.sh',
  ],
  [
    'a duplicate',
    {},
    { 'assure/assure_canary.sh': 'true' },
    /defined twice.*\.assurerc\.json/,
    'assure/assure_canary.sh',
  ],
  [
    'a syntax error',
    {},
    { 'assure/assure_x.ts': 'export default {\n  check( }' },
    /failed to load/,
    'assure/assure_x.ts',
  ],
  [
    'a module that exits as it loads',
    {},
    { 'assure/assure_x.mjs': 'process.exit(0)' },
    /failed to load/,
    'assure/assure_x.mjs',
  ],
  [
    'a module that never loads',
    {},
    { 'assure/assure_x.mjs': 'await new Promise(() => {})' },
    /never settle/,
    'assure/assure_x.mjs',
  ],
])(
  '%s is exit 2 with its file, before anything runs',
  async (_, assurances, files, message, file) => {
    const app = configured({ assurances: { ...canary, ...assurances } }, files);
    const { code, result, stderr } = await app.json();
    expect([code, result.error.file, app.exists('ran')]).toEqual([2, file, false]);
    expect(result.error.message).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  },
);

test('verify names the fixer that is not idempotent', async () => {
  const sound = { a: marker('a') };
  const appending = { check: 'test "$(cat rows 2>/dev/null)" = row', fix: 'echo row >> rows' };
  const app = configured({ assurances: sound });
  expect([(await app.run(['verify'])).code, app.lines('fixes.log')]).toEqual([0, ['a', 'a']]);
  app.write({ '.assurerc.json': { assurances: { ...sound, seed: appending } } });
  const { code, result } = await app.json(['verify']);
  expect([code, statuses(result.assurances)]).toEqual([3, { a: 'held', seed: 'unmet' }]);
  expect(result.assurances[1].message).toContain('The fixer of seed is not idempotent');
  app.write({ '.assurerc.json': { assurances: sound, environments: { live: { fix: false } } } });
  expect((await app.run(['verify', '--env', 'live'])).code).toBe(2);
});

test("a Node script's failure shows its message and place, not the rest of the crash report", async () => {
  const app = configured(
    {
      assurances: {
        asserts: { check: 'node asserts.cjs' },
        wraps: { check: 'node wraps.mjs' },
        prints: { check: 'echo "    at noon:12"; echo done; false' },
      },
    },
    {
      'asserts.cjs': `require('node:assert').equal(403, 200, 'ann cannot sign in');`,
      'wraps.mjs': `throw new Error('no schema', { cause: new Error('refused') });`,
    },
  );
  const { asserts, wraps, prints } = byName((await app.json()).result.assurances);
  expect(asserts.tail.slice(-2)).toEqual([
    'AssertionError [ERR_ASSERTION]: ann cannot sign in',
    expect.stringMatching(/at .*asserts\.cjs:1:\d+\)$/),
  ]);
  expect(wraps.tail.slice(-3)).toEqual([
    'Error: no schema',
    '  [cause]: Error: refused',
    expect.stringMatching(/at .*wraps\.mjs:1:\d+$/),
  ]);
  expect(prints.tail).toEqual(['    at noon:12', 'done']);
  expect(app.read(asserts.log)).toContain(`Node.js ${process.version}`);
});

test('a member that is set aside says where its output is', async () => {
  const check = 'case $ASSURE_MEMBER in *bob*) echo locked out; exit 1;; esac';
  const app = configured({ pools: { user: { members: [{ id: 'ann' }, { id: 'bob' }], check } } });
  const { code, output } = await app.run();
  const [, log] = /Set aside bob.*\n {2}\| locked out\n {2}Log: (.*)/.exec(output);
  expect([code, app.read(log)]).toEqual([0, 'locked out\n']);
});

test('verify names a fixer that spoils one member of a pool that still holds', async () => {
  const app = configured({
    assurances: { schema: { check: 'test -f schema', fix: 'touch schema; rm -f bob' } },
    pools: {
      user: {
        needs: ['schema'],
        members: [{ id: 'ann' }, { id: 'bob' }],
        check: 'case $ASSURE_MEMBER in *bob*) test -f bob;; esac',
        fix: 'touch bob',
      },
    },
  });
  const { code, result } = await app.json(['verify']);
  expect([code, byName(result.assurances).user.message]).toEqual([
    3,
    'bob went bad\nThe fixer of schema is not idempotent: this held until it ran again.',
  ]);
});

test("a fixer's output and the check's are told apart", async () => {
  const app = configured({
    assurances: {
      fixed: { check: 'seq 20; false', fix: 'echo role exists; false' },
      started: { check: 'no-such-program', fix: { start: 'echo up; sleep 600' }, wait: '1s' },
    },
  });
  const { fixed, started } = byName((await app.json()).result.assurances);
  expect(fixed.tail.join('|')).toMatch(
    /^The fixer printed:\| +role exists\|The check printed:.* 20$/,
  );
  expect(started.message).toContain('code 127 (command not found)');
  expect(started.tail.join('|')).toMatch(
    /^The service printed:\| +up\|The check printed:.*not found$/,
  );
});
