// A result stands only for the code, the target and the job that it came from.
import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { commitAll } from '../support/git.js';
import { has } from '../support/machine.js';
import { project } from '../support/project.js';
import { startRedis } from '../support/redis.js';

const checkout = (config = {}) =>
  commitAll(
    project(
      {
        '.assurerc.json': {
          secrets: ['DATABASE_URL'],
          assurances: { schema: { check: 'sh check.sh', shared: true } },
          suites: { unit: { command: 'sh {files}', files: ['t/*.sh'], workers: 1 } },
          ...config,
        },
        'check.sh': 'echo "$DATABASE_URL" >> checked.log',
        't/a.sh': 'test "$BROWSER" != firefox',
        't/b.sh': 'true',
        'cart.js': '// first',
      },
      { packages: ['bullmq', 'ioredis'] },
    ),
  );

const changes = {
  'another commit': (app) => (app.write({ 'cart.js': '// second' }), commitAll(app)),
  'an uncommitted change': (app) => app.write({ 'cart.js': '// second' }),
  'a new file of code': (app) => app.write({ 'till.js': '' }),
};

describe.runIf(has('git'))('a merge', () => {
  async function mergeAfter(change) {
    const app = checkout();
    await app.run(['test', '--shard', '1/2', '--results', 'out']);
    change(app);
    await app.run(['test', '--shard', '2/2', '--results', 'out']);
    return (await app.json(['merge', 'out'])).result;
  }

  test.for(Object.keys(changes))('across %s is exit 1', async (name) => {
    expect(await mergeAfter(changes[name])).toMatchObject({
      exitCode: 1,
      error: { message: expect.stringContaining('different code') },
    });
  });

  test('is not disturbed by reports and logs', async () => {
    const result = await mergeAfter((app) => app.write({ 'report/app.js': '', 'run.log': '' }));
    expect(result.exitCode).toBe(0);
  });

  test.for([
    { what: 'an edit', exitCode: 1 },
    { what: 'its output', outputs: ['cart.js'], exitCode: 0 },
    { what: 'its own, in CI', env: { CI: 'true' }, exitCode: 0 },
  ])('takes code that changes during a task for $what', async ({ outputs, env, exitCode }) => {
    const app = checkout({
      tasks: { slow: { run: 'echo // second > cart.js', outputs } },
      assurances: { ready: { needs: ['slow'], check: 'true' } },
    });
    for (const shard of ['1/2', '2/2'])
      await app.run(['test', '--shard', shard, '--results', 'out'], { env });
    expect((await app.run(['merge', 'out'])).code).toBe(exitCode);
  });

  test('does not let a green leg of a matrix replace a red one', async () => {
    const app = checkout({ env: { BROWSER: 'none' } });
    for (const BROWSER of ['firefox', 'chrome'])
      await app.run(['test', '--results', `out/${BROWSER}`], { env: { BROWSER } });
    expect((await app.json(['merge', 'out'])).result).toMatchObject({
      exitCode: 1,
      error: { message: expect.stringContaining('BROWSER') },
    });
  });
});

describe.runIf(has('git'))('a receipt', () => {
  const url = (database) => ({ DATABASE_URL: `postgres://ann:sesame77@db/${database}` });
  async function useAfter(change, database = 'one') {
    const app = checkout();
    await app.run(['--receipt', 'gate.json'], { env: url('one') });
    change(app);
    const { result } = await app.json(['test', '--receipt', 'gate.json'], { env: url(database) });
    return { app, warning: result.warnings[0], checks: app.lines('checked.log').length };
  }

  test('covers the same code and target, and holds no secret', async () => {
    const { app, ...used } = await useAfter(() => {});
    expect(used).toEqual({ warning: undefined, checks: 1 });
    expect(app.read('gate.json')).not.toMatch(/sesame77|postgres:/);
  });

  test.for(Object.keys(changes))('does not cover %s', async (name) => {
    expect(await useAfter(changes[name])).toMatchObject({
      warning: expect.stringContaining('other code'),
      checks: 2,
    });
  });

  test('does not cover another secret URL that a script reads', async () => {
    expect(await useAfter(() => {}, 'two')).toMatchObject({
      warning: expect.stringContaining('DATABASE_URL'),
      checks: 2,
    });
  });
});

describe.runIf(has('git') && has('redis-server'))("a queue's stored green", () => {
  let redis;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.close());

  async function secondRun({ change = () => {}, env, args = [] }) {
    const app = checkout();
    const job = { GITHUB_RUN_ID: randomUUID(), GITHUB_JOB: 'test', GITHUB_ACTION: '__run' };
    Object.assign(app.env, job, { ASSURE_REDIS_URL: redis.url, BROWSER: 'chrome' });
    await app.run(['test', '--queue']);
    change(app);
    return app.run(['test', '--queue', '--quiet', ...args], { env });
  }

  test('is said to be stored, with its age, also under --quiet', async () => {
    expect(await secondRun({})).toMatchObject({
      code: 0,
      output: expect.stringMatching(
        /Passed: .*Nothing ran here: the queue's stored results are .* old/,
      ),
    });
  });

  test.for([
    ['another step of the job', { env: { GITHUB_ACTION: '__run_2' } }, 0],
    ['another value of a variable that the tests read', { env: { BROWSER: 'firefox' } }, 1],
    ['other arguments', { args: ['--', 'x'] }, 0],
    ['other code', { change: changes['another commit'] }, 0],
  ])('is not the verdict of %s', async ([, how, code]) => {
    expect(await secondRun(how)).toMatchObject({
      code,
      output: expect.not.stringContaining('Nothing ran here'),
    });
  });
});
