import { describe, expect, test } from 'vitest';
import { byName } from '../support/cucumber.js';
import { project, statuses } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';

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
  expect({ first: first.code, second: second.code, fixes: app.lines('fixes.log') }).toEqual({
    first: 0,
    second: 0,
    fixes: ['b', 'c', 'a'],
  });
});

describe('only the check decides, and one run shows every root cause', () => {
  const run = shared(async () => {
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
    return { app, code, result, ...byName(result.assurances) };
  });

  testFields('the status of %s', async () => statuses((await run()).result.assurances), {
    trapped: 'error',
    foreign: 'error',
    liar: 'unmet',
    grumpy: 'unmet',
    slow: 'error',
    killed: 'error',
    crashed: 'error',
    stuck: 'unmet',
    after: 'blocked',
    device: 'held',
  });

  test('an unmet one has its hint, log and tail', async () => {
    const { liar } = await run();
    expect(liar).toMatchObject({
      hint: 'Ask ops',
      log: '.assure/logs/liar.log',
      tail: ['still wrong'],
    });
  });

  test('a check that times out says so', async () => {
    expect((await run()).slow.message).toContain('timed out after 300ms');
  });

  test('a fixer that times out says so', async () => {
    expect((await run()).stuck.message).toMatch(/fixer failed: .*timed out/);
  });

  test('the gate is closed, and fixers ran only for what was unmet', async () => {
    const { app, code } = await run();
    expect({ code, forbiddenRan: app.exists('never'), fixes: app.lines('fixes.log') }).toEqual({
      code: 3,
      forbiddenRan: false,
      fixes: ['x'],
    });
  });

  test('git ignores the logs', async () => {
    expect((await run()).app.read('.assure/.gitignore')).toBe('*\n');
  });
});

describe('a fixer that undoes an earlier assurance', () => {
  const undoing = () =>
    configured({
      assurances: {
        a: marker('a'),
        b: { check: 'test -f b', fix: 'touch b; rm a' },
        c: { check: 'true', needs: ['a'] },
      },
      tasks: { deploy: { run: 'touch deployed', needs: ['b', 'c'] } },
    });

  test('closes the gate', async () => {
    const gate = await undoing().json();
    expect({ code: gate.code, assurances: statuses(gate.result.assurances) }).toEqual({
      code: 3,
      assurances: { a: 'unmet', b: 'fixed', c: 'held' },
    });
    expect(gate.result.assurances[0].message).toContain('until the fixer of b ran');
  });

  test('blocks a task that relies on it', async () => {
    const app = undoing();
    const run = await app.json(['run', 'deploy']);
    expect({
      code: run.code,
      tasks: statuses(run.result.tasks),
      deployed: app.exists('deployed'),
    }).toEqual({ code: 3, tasks: { deploy: 'blocked' }, deployed: false });
  });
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
  expect({ assurances: statuses(result.assurances), forbiddenRan: app.exists('never') }).toEqual({
    assurances: { a: 'unmet', b: 'fixed', c: 'blocked' },
    forbiddenRan: false,
  });
});

test("a member that another member's fixer undid is not counted as good", async () => {
  const check = `case $ASSURE_MEMBER in *ann*) test -f ann;; *) test -f bob;; esac`;
  const pool = { members: [{ id: 'ann' }, { id: 'bob' }], min: 2, check, fix: 'rm ann; touch bob' };
  const { code, result } = await configured({ pools: { user: pool } }, { ann: '' }).json();
  expect({ code, members: result.assurances[0].members.map(({ status }) => status) }).toEqual({
    code: 3,
    members: ['unmet', 'fixed'],
  });
});

test('only the members before the last that was fixed are checked again', async () => {
  const id = `id=$(echo "$ASSURE_MEMBER" | cut -d '"' -f 4)`;
  const members = ['ann', 'bob', 'cyd'].map((id) => ({ id }));
  const check = `${id}; echo $id >> checked; test -f $id`;
  const pools = { user: { members, check, fix: `${id}; touch $id` } };
  const app = configured({ pools }, { ann: '', cyd: '' });
  const { code } = await app.run();
  expect({ code, checked: app.lines('checked') }).toEqual({
    code: 0,
    checked: ['ann', 'bob', 'bob', 'bob', 'cyd', 'ann'],
  });
});

describe('wait polls the check', () => {
  const run = shared(async () => {
    const thirdTime = (file) => `echo x >> ${file}; test $(wc -l < ${file}) -ge 3`;
    const app = configured({
      assurances: {
        patient: { check: thirdTime('p'), wait: '1m', interval: 10 },
        late: { check: `test -f fixed && { ${thirdTime('l')}; }`, fix: 'touch fixed', wait: '1m' },
        never: { check: 'false', wait: 100 },
      },
    });
    return byName((await app.json()).result.assurances);
  });

  test('without a fixer', async () => {
    expect((await run()).patient.status).toBe('held');
  });

  test('after a fixer', async () => {
    expect((await run()).late.status).toBe('fixed');
  });

  test('until the time is up', async () => {
    expect((await run()).never).toMatchObject({
      status: 'unmet',
      message: expect.stringMatching(/tried \d+× in 100ms/),
    });
  });
});

describe('choosing what the gate does', () => {
  const chain = () =>
    configured({
      assurances: { a: marker('a'), b: marker('b', { needs: ['a'] }), c: { check: 'touch c' } },
    });
  const touched = (app) => ({ fixerRan: app.exists('fixes.log'), lastChecked: app.exists('c') });
  const untouched = { fixerRan: false, lastChecked: false };

  test('--dry-run lists the steps and runs none', async () => {
    const app = chain();
    const dry = await app.json(['--dry-run']);
    expect(dry.result.plan.steps.map(({ name }) => name)).toEqual(['a', 'b', 'c']);
    expect({ code: dry.code, ...touched(app) }).toEqual({ code: 0, ...untouched });
  });

  test('--no-fix --bail stops at the first that is unmet', async () => {
    const app = chain();
    const bail = await app.json(['--no-fix', '--bail']);
    expect({ code: bail.code, assurances: statuses(bail.result.assurances) }).toEqual({
      code: 3,
      assurances: { a: 'unmet', b: 'blocked', c: 'blocked' },
    });
    expect(touched(app)).toEqual(untouched);
  });

  test('gate NAME runs it and what it needs, and no other', async () => {
    const app = chain();
    const named = await app.json(['gate', 'b']);
    expect({ code: named.code, assurances: statuses(named.result.assurances) }).toEqual({
      code: 0,
      assurances: { a: 'fixed', b: 'fixed' },
    });
    expect(app.exists('c')).toBe(false);
  });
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
  expect({ tasks: statuses(gate.result.tasks), tasksRun: app.lines('tasks.log') }).toEqual({
    tasks: { build: 'passed' },
    tasksRun: ['built'],
  });
  const run = await app.json(['run', 'greet', 'pack', 'broken']);
  expect(statuses(run.result.tasks)).toEqual({
    build: 'passed',
    broken: 'failed',
    greet: 'passed',
    pack: 'passed',
  });
  expect({ code: run.code, tasksRun: app.lines('tasks.log') }).toEqual({
    code: 1,
    tasksRun: ['built', 'built', 'packed'],
  });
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
    expect({ code, file: result.error.file, checkRan: app.exists('ran') }).toEqual({
      code: 2,
      file,
      checkRan: false,
    });
    expect(result.error.message).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  },
);

describe('verify', () => {
  const sound = { a: marker('a') };
  const appending = { check: 'test "$(cat rows 2>/dev/null)" = row', fix: 'echo row >> rows' };

  test('runs a sound fixer twice, and passes', async () => {
    const app = configured({ assurances: sound });
    expect({ code: (await app.run(['verify'])).code, fixes: app.lines('fixes.log') }).toEqual({
      code: 0,
      fixes: ['a', 'a'],
    });
  });

  test('names the fixer that is not idempotent', async () => {
    const app = configured({ assurances: { ...sound, seed: appending } }, { a: '' });
    const { code, result } = await app.json(['verify']);
    expect({ code, assurances: statuses(result.assurances) }).toEqual({
      code: 3,
      assurances: { a: 'held', seed: 'unmet' },
    });
    expect(result.assurances[1].message).toContain('The fixer of seed is not idempotent');
  });

  test('is refused where fixers may not run', async () => {
    const app = configured(
      { assurances: sound, environments: { live: { fix: false } } },
      { a: '' },
    );
    expect((await app.run(['verify', '--env', 'live'])).code).toBe(2);
  });
});

describe("a Node script's failure shows its message and place, not the rest of the crash report", () => {
  const run = shared(async () => {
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
    return { app, ...byName((await app.json()).result.assurances) };
  });

  test('a failed assertion', async () => {
    const { asserts } = await run();
    expect(asserts.tail.slice(-2)).toEqual([
      'AssertionError [ERR_ASSERTION]: ann cannot sign in',
      expect.stringMatching(/at .*asserts\.cjs:1:\d+\)$/),
    ]);
  });

  test('an error with a cause', async () => {
    const { wraps } = await run();
    expect(wraps.tail.slice(-3)).toEqual([
      'Error: no schema',
      '  [cause]: Error: refused',
      expect.stringMatching(/at .*wraps\.mjs:1:\d+$/),
    ]);
  });

  test('output that only looks like a stack is kept', async () => {
    expect((await run()).prints.tail).toEqual(['    at noon:12', 'done']);
  });

  test('the log has the whole report', async () => {
    const { app, asserts } = await run();
    expect(app.read(asserts.log)).toContain(`Node.js ${process.version}`);
  });
});

test('a member that is set aside says where its output is', async () => {
  const check = 'case $ASSURE_MEMBER in *bob*) echo locked out; exit 1;; esac';
  const app = configured({ pools: { user: { members: [{ id: 'ann' }, { id: 'bob' }], check } } });
  const { code, output } = await app.run();
  const [, log] = /Set aside bob.*\n {2}\| locked out\n {2}Log: (.*)/.exec(output);
  expect({ code, log: app.read(log) }).toEqual({ code: 0, log: 'locked out\n' });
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
  expect({ code, message: byName(result.assurances).user.message }).toEqual({
    code: 3,
    message: 'bob went bad\nThe fixer of schema is not idempotent: this held until it ran again.',
  });
});

describe("the check's output is told apart", () => {
  const run = shared(async () => {
    const app = configured({
      assurances: {
        fixed: { check: 'seq 20; false', fix: 'echo role exists; false' },
        started: { check: 'echo not yet; false', fix: { start: 'echo up; sleep 600' }, wait: '1s' },
      },
    });
    return byName((await app.json()).result.assurances);
  });

  test("from a fixer's", async () => {
    const { fixed } = await run();
    expect(fixed.tail.join('|')).toMatch(
      /^The fixer printed:\| +role exists\|The check printed:.* 20$/,
    );
  });

  test("from a service's", async () => {
    const { started } = await run();
    expect(started.message).toContain('code 1');
    expect(started.tail.join('|')).toMatch(
      /^The service printed:\| +up\|The check printed:.*not yet$/,
    );
  });
});
