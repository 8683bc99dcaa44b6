import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { has } from '../support/machine.js';
import { project, repository, statuses } from '../support/project.js';
import { startRedis } from '../support/redis.js';
import { switchboard } from '../support/switchboard.js';

const steps = `
const { Given, BeforeAll, setDefaultTimeout } = require('@cucumber/cucumber');
setDefaultTimeout(-1);
BeforeAll(() => { if (process.env.BROKEN) throw new Error('no browser here'); });
Given('I am {word}', async (name) => {
  require('node:fs').appendFileSync('ran', name + '\\n');
  if ((await require('../call.cjs')(name)) !== '0') throw new Error(name + ' broke: ' + process.env.API_TOKEN);
});
`;
const scenarios = (...names) => names.map((n) => `Scenario: ${n}\nGiven I am ${n}\n`).join('');

describe.runIf(has('redis-server'))('machines that share a queue', () => {
  let redis;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.close());

  async function fleet(config, files, packages = ['bullmq', 'ioredis', '@cucumber/cucumber']) {
    const shop = project(
      { '.assurerc.json': { locks: { expiry: '3s' }, ...config }, ...files },
      { packages },
    );
    Object.assign(shop.env, { ASSURE_REDIS_URL: redis.url, API_TOKEN: 'hunter22' });
    const queue = ['test', '--json', '--queue', '--run-id', randomUUID()];
    const machine = (args = ['--workers', '1'], options) =>
      shop.start([...queue, ...args], options);
    return { shop, machine, calls: await switchboard(shop) };
  }

  /** A suite of files, each of which calls in under its own name. */
  const fileFleet = (names, packages) =>
    fleet(
      { suites: { unit: { command: 'node call.cjs {files}', files: ['*.t'] } } },
      Object.fromEntries(names.map((name) => [name, ''])),
      packages,
    );

  async function verdictOf({ done }) {
    const { code, stdout, output } = await done;
    const { suites } = JSON.parse(stdout);
    return { code, output, tests: statuses(suites.flatMap(({ tests }) => tests)) };
  }

  /** Lets every call pass until the machines have ended, but for those that are to fail. */
  async function finish(calls, machines, failing = []) {
    const verdicts = Promise.all(machines.map(verdictOf));
    calls.answerAll ??= (async () => {
      for (;;) {
        const call = await calls.next();
        call.answer(calls.failing.includes(call.name) ? '1' : '0');
      }
    })();
    calls.failing = failing;
    return verdicts;
  }

  test('all exit with the verdict of the whole run, and a rerun runs what did not pass', async () => {
    const { shop, machine, calls } = await fleet(
      {
        suites: {
          features: { runner: 'cucumber' },
          unit: { command: 'node call.cjs {files}', files: ['*.t'] },
        },
      },
      {
        'u.t': '',
        'features/steps.cjs': steps,
        'features/a.feature': `Feature: a\n${scenarios('a', 'b', 'c')}`,
        'features/s.feature': `@serial\nFeature: s\n${scenarios('s1', 's2')}`,
      },
    );
    const machines = [machine(), machine()];
    const atOnce = [await calls.next(), await calls.next()];
    expect(atOnce[0].pid).not.toBe(atOnce[1].pid);
    for (const call of atOnce) call.answer();
    const passed = {
      a: 'passed',
      b: 'passed',
      c: 'passed',
      s1: 'passed',
      s2: 'passed',
      'u.t': 'passed',
    };
    const red = {
      code: 1,
      tests: { ...passed, s2: 'failed' },
      output: expect.stringContaining('s2 broke'),
    };
    expect(await finish(calls, machines, ['s2'])).toEqual([red, red]);
    expect(shop.lines('ran').sort()).toEqual(['a', 'b', 'c', 's1', 's2']);

    const keys = await redis.call('keys', 'assure:queue:*:results');
    const stored = await Promise.all(keys.map((key) => redis.call('hvals', key)));
    expect(stored.join()).toContain('s2 broke: ***');
    expect(stored.join()).not.toContain('hunter22');

    shop.remove('ran');
    expect(await finish(calls, [machine()])).toMatchObject([{ code: 0, tests: passed }]);
    expect(await finish(calls, [machine()])).toMatchObject([{ code: 0, tests: passed }]);
    expect(shop.lines('ran')).toEqual(['s1', 's2']);
    expect(await machine(['features/a.feature']).done).toMatchObject({
      code: 2,
      output: expect.stringContaining('this machine lacks features/s.feature'),
    });
  });

  test('a failed BeforeAll leaves the tests to the others, and fails the run on all', async () => {
    const { machine, calls } = await fleet(
      {},
      {
        'features/steps.cjs': steps,
        'features/a.feature': `Feature: a\n${scenarios('a', 'b', 'c')}`,
      },
    );
    const sound = machine();
    const first = await calls.next();
    expect((await machine(undefined, { env: { BROKEN: '1' } }).done).code).toBe(1);
    first.answer();
    expect(await finish(calls, [sound])).toEqual([
      {
        code: 1,
        tests: { a: 'passed', b: 'passed', c: 'passed' },
        output: expect.stringContaining('no browser here'),
      },
    ]);
  });

  test('a machine that is killed in AfterAll leaves the run red', async () => {
    const afterAll = `require('@cucumber/cucumber').AfterAll(async () => {
      await require('../call.cjs')('AfterAll');
      throw new Error('the till does not balance');
    });`;
    const { machine, calls } = await fleet(
      {},
      {
        'features/steps.cjs': steps + afterAll,
        'features/a.feature': `Feature: a\n${scenarios('a')}`,
      },
    );
    const first = machine();
    (await calls.next('a')).answer();
    await calls.next('AfterAll');
    first.child.kill('SIGKILL');
    // Which of the two it is depends on whether the first machine's place has expired by then.
    expect(await finish(calls, [machine()])).toMatchObject([
      { code: 1, output: expect.stringMatching(/It died or fell|does not balance/) },
    ]);
  });

  test("a batch's error outlives the machine that met it", async () => {
    const tests = Array.from({ length: 3 }, (_, n) => [
      `t/b${n}.test.js`,
      `it('b${n}', () => require('../call.cjs')('later'));`,
    ]);
    const { machine, calls } = await fleet(
      { suites: { unit: { runner: 'vitest', args: ['--globals', '--testTimeout=0'] } } },
      {
        't/a.test.js': `it('a', () => new Promise((done) => { Promise.reject(new Error('stray')); setImmediate(done); }));`,
        ...Object.fromEntries(tests),
      },
      ['bullmq', 'ioredis', 'vitest'],
    );
    const first = machine(['--workers', '1', '--order', 'defined']);
    // The first batch has two files, so the second call comes from the next.
    (await calls.next()).answer();
    await calls.next();
    first.child.kill('SIGKILL');
    expect(await finish(calls, [machine()])).toMatchObject([
      { code: 1, output: expect.stringContaining('stray') },
    ]);
  });

  test("an interrupted, a bailing and a paused machine's work goes to the others", async () => {
    const { machine, calls } = await fileFleet(['a.t', 'b.t', 'c.t', 'd.t']);
    const paused = machine();
    const late = await calls.next();
    const interrupted = machine();
    await calls.next();
    interrupted.child.kill('SIGINT');
    expect((await interrupted.done).code).toBe(130);
    const bailing = machine(['--workers', '1', '--bail']);
    const failing = await calls.next();
    failing.answer('1');
    expect((await bailing.done).code).toBe(1);

    const heir = machine();
    await heir.printed(/Joined/);
    paused.child.kill('SIGSTOP');
    late.answer('1');
    const all = { 'a.t': 'passed', 'b.t': 'passed', 'c.t': 'passed', 'd.t': 'passed' };
    const verdict = { code: 1, tests: { ...all, [failing.name]: 'failed' } };
    expect(await finish(calls, [heir])).toMatchObject([verdict]);
    paused.child.kill('SIGCONT');
    expect(await verdictOf(paused)).toMatchObject(verdict);
  });

  test('a test that kills three machines is failed, and the one beside it is not', async () => {
    const { machine, calls } = await fileFleet(['a.t', 'b.t']);
    const expireLocks = async () => {
      for (const key of await redis.call('keys', 'assure:jobs:*:lock'))
        await redis.call('del', key);
    };
    for (let deaths = 0; deaths < 2; deaths++) {
      const { child } = machine(['--workers', '2']);
      await Promise.all([calls.next('a.t'), calls.next('b.t')]);
      child.kill('SIGKILL');
      // The first death is found out in the ordinary way; the second is hurried along.
      if (deaths > 0) await expireLocks();
    }
    const third = machine(['--workers', '2']);
    void calls.next('b.t').then((call) => call.answer());
    await calls.next('a.t');
    third.child.kill('SIGKILL');
    expect(await verdictOf(machine())).toEqual({
      code: 1,
      tests: { 'a.t': 'failed', 'b.t': 'passed' },
      output: expect.stringContaining('3 machines in turn died'),
    });
  });

  test('the run goes on after Redis restarts with its data, and without it', async () => {
    const { machine, calls } = await fileFleet(['a.t', 'b.t', 'c.t', 'd.t', 'e.t']);
    const machines = [machine(), machine()];
    const [first, second] = [await calls.next(), await calls.next()];
    await redis.restart({ save: true });
    first.answer('1');
    const third = await calls.next();
    await redis.restart();
    for (const call of [second, third]) call.answer();
    for (const { code, tests } of await finish(calls, machines, [first.name])) {
      expect({ code, firstTest: tests[first.name] }).toEqual({ code: 1, firstTest: 'failed' });
      expect(Object.values(tests).filter((status) => status === 'passed')).toHaveLength(4);
    }
  });

  test('machines that need the same pool member take turns with it', async () => {
    const unit = { command: 'node call.cjs {files}', files: ['*.t'], uses: 'user' };
    const { machine, calls } = await fleet(
      { locks: { wait: '20s' }, pools: { user: { members: [{ id: 'ann' }] } }, suites: { unit } },
      { 'a.t': '', 'b.t': '' },
    );
    const first = machine();
    const call = await calls.next();
    const second = machine();
    await second.printed(/waits for/);
    call.answer();
    expect(await finish(calls, [first, second])).toMatchObject([{ code: 0 }, { code: 0 }]);
  });

  test('without bullmq, it says what to install', async () => {
    const { machine } = await fileFleet(['a.t'], ['ioredis']);
    expect(await machine().done).toMatchObject({
      code: 2,
      output: expect.stringContaining('npm install -D bullmq'),
    });
  });

  test('a BullMQ that is too old is exit 2, and only under --queue', async () => {
    const { shop, machine } = await fleet(
      { suites: { unit: { command: 'exit 0' } } },
      { 'node_modules/bullmq/package.json': { version: '5.40.5' } },
      [],
    );
    expect(await machine().done).toMatchObject({
      code: 2,
      output: expect.stringContaining('needs bullmq 5.81 to 6, and this project has 5.40.5'),
    });
    expect((await shop.run(['test'])).code).toBe(0);
  });

  test('a Redis that stays away is exit 5', async (context) => {
    const { machine, calls } = await fileFleet(['a.t']);
    const running = machine();
    const call = await calls.next();
    await redis.stop();
    context.onTestFinished(() => redis.start());
    const late = machine();
    call.answer();
    const failed = {
      code: 5,
      output: expect.stringContaining(`cannot use Redis at 127.0.0.1:${redis.port}`),
    };
    expect({ running: await running.done, late: await late.done }).toMatchObject({
      running: failed,
      late: failed,
    });
  });

  test('a BullMQ that is slow to load costs no lease', async () => {
    const real = JSON.stringify(join(repository, 'node_modules/bullmq'));
    const { machine } = await fleet(
      {
        assurances: { seed: { check: 'exit 0', fix: 'exit 0', disruptive: true } },
        suites: { unit: { command: 'exit 0' } },
      },
      {
        'node_modules/bullmq/package.json': { version: '6.0.0' },
        'node_modules/bullmq/index.js': `
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
          module.exports = require(${real});`,
      },
      ['ioredis'],
    );
    expect(await verdictOf(machine())).toMatchObject({ code: 0, tests: { unit: 'passed' } });
  });
});
