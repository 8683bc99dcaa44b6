import { describe, expect, test } from 'vitest';
import { byName, cucumberProject, feature, steps, testsOf } from '../support/cucumber.js';
import { statuses } from '../support/project.js';
import { shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const withHooks = (hooks) => ({
  'features/steps.mjs': `${steps}import { AfterAll, BeforeAll, setParallelCanAssign } from '@cucumber/cucumber';\n${hooks}`,
});

describe('with no scenarios', () => {
  test('the tests are exit 1', async () => {
    const { code, result, stderr } = await cucumberProject().json(['test']);
    expect({ code, message: result.error.message }).toEqual({
      code: 1,
      message: 'There were no tests.',
    });
    expect(stderr).toContain('No assurances are defined');
  });

  test('--allow-empty passes', async () => {
    expect((await cucumberProject().run(['test', '--allow-empty'])).code).toBe(0);
  });

  test('the gate alone is exit 2', async () => {
    expect((await cucumberProject().run()).code).toBe(2);
  });
});

describe('a worker that ends during a scenario', () => {
  const scenarios = {
    a: 'it passes',
    exits: 'it exits with 0',
    b: 'it passes',
    killed: 'it is killed',
    spins: 'it spins',
    c: 'it notes ASSURE_WORKER',
  };
  const run = shared(async () => {
    const app = cucumberProject({
      '.assurerc.json': { suites: { features: { runner: 'cucumber', timeout: '5s', workers: 1 } } },
      'features/a.feature': feature(scenarios, '@serial'),
    });
    const { code, result } = await app.json(['test', '--format', 'json:out.json']);
    return { app, code, tests: byName(testsOf(result)) };
  });

  test.for([
    [
      'exits',
      'Given it exits with 0 (features/a.feature:8)\nThe worker was ended by process.exit(0)',
    ],
    ['killed', 'The worker was killed by SIGKILL'],
    ['spins', 'The worker timed out after 5s'],
  ])('the scenario "%s" is told why it failed', async ([name, message]) => {
    expect((await run()).tests[name].message).toBe(message);
  });

  test('fails the run, and the others run once each', async () => {
    const { app, code } = await run();
    expect({ code, ran: app.lines('ran.log'), notes: app.lines('notes.log') }).toEqual({
      code: 1,
      ran: Object.keys(scenarios),
      notes: ['0'],
    });
  });

  test('fails its scenario, and no other, in the report', async () => {
    const { app } = await run();
    const reported = JSON.parse(app.read('out.json'))[0].elements.map(({ name, steps }) => ({
      name,
      status: steps.at(-1).result.status,
    }));
    expect(statuses(reported)).toEqual({
      a: 'passed',
      exits: 'failed',
      b: 'passed',
      killed: 'failed',
      spins: 'failed',
      c: 'passed',
    });
  });
});

describe('among many quick scenarios', () => {
  const odd = {
    s60: 'it is killed',
    s120: 'it attaches more than a pipe holds',
    s121: 'it is killed',
    s180: 'it fails',
    s240: 'it exits with 0',
  };
  const names = Array.from({ length: 300 }, (_, n) => `s${n}`);
  const failing = ['s60', 's121', 's180', 's240'];
  const quickSuite = () =>
    cucumberProject({
      ...withHooks(`const big = Buffer.alloc(300_000, 'x').toString();
        Given('it attaches more than a pipe holds', function () { this.attach(big); });`),
      'features/a.feature': feature(
        Object.fromEntries(names.map((n) => [n, odd[n] ?? 'it passes'])),
      ),
    });
  const failed = (tests) => tests.flatMap(({ name, status }) => (status === 'passed' ? [] : name));

  test('each runs once, in order, and a crash fails only its own', async () => {
    const app = quickSuite();
    const { result } = await app.json(['test', '--workers', '1', '--format', 'json:out.json']);
    const reported = JSON.parse(app.read('out.json'))[0].elements.map(({ name, steps }) => ({
      name,
      status: steps.at(-1).result.status,
    }));
    expect({
      ran: app.lines('ran.log'),
      ours: failed(testsOf(result)),
      reported: reported.map(({ name }) => name).sort(),
      theirs: failed(reported).sort(),
    }).toEqual({
      ran: names,
      ours: failing,
      reported: names.toSorted(),
      theirs: failing.toSorted(),
    });
  });

  test('one that waits for the next does not keep it from another worker', async () => {
    const waiting = ['s200', 's201'];
    const app = cucumberProject({
      'features/a.feature': feature(
        Object.fromEntries(
          names.map((n) => [n, waiting.includes(n) ? 'it calls in' : 'it passes']),
        ),
      ),
    });
    const calls = await switchboard(app);
    const run = app.start(['test', '--workers', '2']);
    for (const call of [await calls.next(), await calls.next()]) call.answer();
    expect({ code: (await run.done).code, ran: app.lines('ran.log').toSorted() }).toEqual({
      code: 0,
      ran: names.toSorted(),
    });
  });

  test('a time-out concerns the one that hangs', async () => {
    const app = cucumberProject({
      '.assurerc.json': { suites: { features: { runner: 'cucumber', timeout: '5s' } } },
      'features/a.feature': feature(
        Object.fromEntries(names.map((n) => [n, n === 's200' ? 'it spins' : 'it passes'])),
      ),
    });
    const { result } = await app.json(['test', '--workers', '1']);
    expect({ ran: app.lines('ran.log'), failed: failed(testsOf(result)) }).toEqual({
      ran: names,
      failed: ['s200'],
    });
  });

  test('none starts after the one that sets off --bail', async () => {
    const app = quickSuite();
    await app.run(['test', '--workers', '1', '--bail', '--name', '^s1[3-9].$']);
    expect(app.lines('ran.log')).toEqual(names.slice(130, 181));
  });
});

test('workers run at once, know their number, and run BeforeAll and AfterAll once each', async () => {
  const app = cucumberProject({
    ...withHooks(`
      const { ASSURE_WORKER, ASSURE_WORKERS, TEST_ENV_NUMBER, CUCUMBER_WORKER_ID } = process.env;
      BeforeAll(() => appendFileSync('hooks.log', ['before', ASSURE_WORKER, ASSURE_WORKERS, TEST_ENV_NUMBER, CUCUMBER_WORKER_ID] + '\\n'));
      AfterAll(() => appendFileSync('hooks.log', 'after\\n'));`),
    'cucumber.json': { default: { parallel: 3 } },
    'features/a.feature': feature({
      a: 'it calls in',
      b: 'it calls in',
      c: 'it calls in',
      d: 'it passes',
      e: 'it passes',
    }),
  });
  const calls = await switchboard(app);
  const run = app.start(['test']);
  for (const call of [await calls.next(), await calls.next(), await calls.next()]) call.answer();
  expect((await run.done).code).toBe(0);
  expect(app.lines('hooks.log').sort()).toEqual([
    'after',
    'after',
    'after',
    'before,0,3,,0',
    'before,1,3,2,1',
    'before,2,3,3,2',
  ]);
});

test.for([
  [
    `BeforeAll(() => { appendFileSync('hooks.log', 'x\\n'); throw new Error('no browser'); })`,
    /^BeforeAll failed \(features\/steps.mjs:\d+\): .*no browser/,
    'not-run',
  ],
  [
    `BeforeAll(() => { appendFileSync('hooks.log', 'x\\n'); process.exit(0); })`,
    /process\.exit\(0\)/,
    'not-run',
  ],
  [
    `AfterAll(() => { appendFileSync('hooks.log', 'x\\n'); throw new Error('leak'); })`,
    /^AfterAll failed.*leak/,
    'passed',
  ],
  [
    `AfterAll(() => { appendFileSync('hooks.log', 'x\\n'); process.exit(0); })`,
    /^AfterAll did not finish/,
    'passed',
  ],
  [
    `appendFileSync('hooks.log', 'x\\n'); throw new Error('typo');`,
    /^The support code failed to load: typo\n.*steps.mjs:\d+/,
    'not-run',
  ],
])('%s fails the run, and is not tried again', async ([hooks, error, status]) => {
  const app = cucumberProject({
    ...withHooks(hooks),
    'features/a.feature': feature({ a: 'it passes', b: 'it passes' }),
  });
  const { code, result } = await app.json(['test', '--workers', '1']);
  expect(result.suites[0].errors).toEqual([expect.stringMatching(error)]);
  expect({ code, tests: statuses(testsOf(result)), hooks: app.lines('hooks.log') }).toEqual({
    code: 1,
    tests: { a: status, b: status },
    hooks: ['x'],
  });
});

test('on Ctrl-C, AfterAll runs, a partial report is written, and --failed does the rest', async () => {
  const app = cucumberProject({
    ...withHooks(`AfterAll(() => writeFileSync('tidied', ''));`),
    'features/a.feature': feature({
      done: 'it passes',
      running: 'it calls in',
      waiting: 'it passes',
    }),
  });
  const calls = await switchboard(app);
  const run = app.start(['test', '--json', '--workers', '1', '--format', 'junit:out.xml']);
  await calls.next();
  run.child.kill('SIGINT');
  const { code, stdout } = await run.done;
  expect({ code, tidied: app.exists('tidied') }).toEqual({ code: 130, tidied: true });
  expect(statuses(testsOf(JSON.parse(stdout)))).toEqual({
    done: 'passed',
    running: 'not-run',
    waiting: 'not-run',
  });
  expect(app.read('out.xml')).toMatch(/skipped="2"/);
  const dry = await app.json(['test', '--failed', '--dry-run']);
  expect(dry.result.plan.suites[0].tests.map(({ name }) => name)).toEqual(['running', 'waiting']);
});

test('Ctrl-C during the first scenario does not claim that none started', async () => {
  const app = cucumberProject({ 'features/a.feature': feature({ running: 'it calls in' }) });
  const calls = await switchboard(app);
  const run = app.start(['test']);
  await calls.next();
  run.child.kill('SIGINT');
  expect((await run.done).output).toMatch(/Interrupted: 1 not.run\.\n/);
});

test.for([
  ['@lock:', {}, '@lock:db '],
  [
    'setParallelCanAssign',
    withHooks(
      `setParallelCanAssign((one, running) => !running.some((other) => one.tags.length && other.tags.length));`,
    ),
    '@db ',
  ],
])(
  '%s keeps scenarios apart while others pass them, and @exclusive runs alone',
  async ([, files, tag]) => {
    const scenarios = {
      [`${tag}a`]: 'it calls held',
      [`${tag}b`]: 'it calls held',
      free: 'it calls free',
    };
    const app = cucumberProject({
      ...files,
      'features/a.feature': feature(scenarios),
      'features/z.feature': feature({ '@exclusive alone': 'it passes' }),
    });
    const calls = await switchboard(app);
    const run = app.start(['test', '--workers', '2']);
    const [held, free] = [await calls.next('held'), await calls.next('free')];
    expect(app.lines('ran.log').sort()).toEqual(['a', 'free']);
    held.answer();
    (await calls.next('held')).answer();
    expect(app.lines('ran.log')).not.toContain('alone');
    free.answer();
    expect({ code: (await run.done).code, lastRan: app.lines('ran.log').at(-1) }).toEqual({
      code: 0,
      lastRan: 'alone',
    });
  },
);

test("a host that replaces a dead one may take longer to start than the suite's time-out", async () => {
  const app = cucumberProject({
    '.assurerc.json': { suites: { features: { runner: 'cucumber', timeout: '5s', workers: 1 } } },
    'cucumber.cjs': `if (require('node:fs').existsSync('ran.log'))
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5100);
      module.exports = { default: {} };`,
    'features/a.feature': feature({ a: 'it is killed', b: 'it passes' }),
  });
  const { result } = await app.json(['test']);
  expect(testsOf(result).map(({ status }) => status)).toEqual(['failed', 'passed']);
});
