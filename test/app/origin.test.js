// A result stands only for the code, the target and the job that it came from.
import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { commitAll } from '../support/git.js';
import { has } from '../support/machine.js';
import { bin, project } from '../support/project.js';
import { startRedis } from '../support/redis.js';
import { switchboard } from '../support/switchboard.js';

const copy = (config = {}) =>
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
  );

const checkout = (config) => commitAll(copy(config));

function withoutGit(config) {
  const app = copy(config);
  app.remove('.git');
  return app;
}

const changes = {
  'another commit': (app) => (app.write({ 'cart.js': '// second' }), commitAll(app)),
  'an uncommitted change': (app) => app.write({ 'cart.js': '// second' }),
  'a new file of code': (app) => app.write({ 'till.js': '' }),
  'a new file of data': (app) => app.write({ 'src/reports/prices.json': {} }),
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

  test('across an edit in a clone that is no submodule is exit 1', async () => {
    const app = checkout();
    app.write({ 'shared/tax.js': '// first' });
    commitAll({ root: app.path('shared'), write() {} });
    await app.run(['test', '--shard', '1/2', '--results', 'out']);
    app.write({ 'shared/tax.js': '// second' });
    await app.run(['test', '--shard', '2/2', '--results', 'out']);
    expect((await app.json(['merge', 'out'])).result.error.message).toContain('shared/tax.js');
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

describe('without git', () => {
  async function mergeAfter(change, files = {}) {
    const app = withoutGit();
    app.write(files);
    for (const n of [1, 2]) {
      const command = `node '${bin}' test --shard ${n}/2 --results res --html ${n}.html > ${n}.txt`;
      await app.spawn('sh', ['-c', command]).done;
      if (n === 1) change(app);
    }
    return (await app.json(['merge', 'res'])).result;
  }

  test.for(['cart.js', 'dist/cart.js', '../api/cart.js'])(
    'a merge across %s is exit 1',
    async (file) => {
      const files = { '../pnpm-workspace.yaml': '', '../.gitignore': 'store' };
      expect(await mergeAfter((app) => app.write({ [file]: '// second' }), files)).toMatchObject({
        exitCode: 1,
        error: { message: expect.stringMatching(/different code.* differ in [\w/]*cart\.js\.$/) },
      });
    },
  );

  test('a merge is not disturbed by what runs write, or by what is ignored', async () => {
    const result = await mergeAfter((app) => app.write({ 'dist/cart.js': '', '.env': 'A=1' }), {
      '.gitignore': 'dist',
      't/a.sh': 'mkdir -p coverage; echo $$ | tee -a data.db >> coverage/sorter.js',
      't/b.sh': 'sh t/a.sh',
    });
    expect({ exitCode: result.exitCode, error: result.error }).toEqual({ exitCode: 0 });
  });

  test.for([
    { what: 'data that the first wrote', exitCode: 0 },
    { what: 'an edit', edit: { 'cart.js': '// second' }, exitCode: 1 },
  ])(
    'shards that overlap in one folder merge as $exitCode across $what',
    async ({ edit = {}, exitCode }) => {
      const app = withoutGit();
      const script = 'echo $$ >> data.db; test -z "$HOLD" || node call.cjs held';
      app.write({ 't/a.sh': script, 't/b.sh': script });
      const board = await switchboard(app);
      const first = app.start(['test', '--shard', '1/2', '--results', 'res'], {
        env: { HOLD: '1' },
      });
      const call = await board.next('held');
      app.write(edit);
      await app.run(['test', '--shard', '2/2', '--results', 'res']);
      call.answer();
      await first.done;
      expect((await app.run(['merge', 'res'])).code).toBe(exitCode);
    },
  );

  test('a receipt covers the same files, and no others', async () => {
    const app = withoutGit();
    await app.run(['--receipt', 'gate.json']);
    const use = async () => (await app.json(['test', '--receipt', 'gate.json'])).result.warnings;
    expect(await use()).toEqual([]);
    app.write({ 'cart.js': '// second' });
    expect(await use()).toEqual([expect.stringContaining('other code (cart.js)')]);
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

  async function secondRun({ change = () => {}, env, args = [], make = checkout }) {
    const app = make();
    const job = { GITHUB_RUN_ID: randomUUID(), GITHUB_JOB: 'test', GITHUB_ACTION: '__run' };
    Object.assign(app.env, job, { ASSURE_REDIS_URL: redis.url, BROWSER: 'chrome' });
    await app.run(['test', '--queue']);
    change(app);
    return app.run(['test', '--queue', '--quiet', ...args], { env });
  }

  test.for([
    ['with git', checkout],
    ['without git', withoutGit],
  ])('is said to be stored, with its age, also under --quiet, %s', async ([, make]) => {
    expect(await secondRun({ make })).toMatchObject({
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
    ['a new file of data', { change: changes['a new file of data'] }, 0],
    ['other code without git', { make: withoutGit, change: changes['an uncommitted change'] }, 0],
  ])('is not the verdict of %s', async ([, how, code]) => {
    expect(await secondRun(how)).toMatchObject({
      code,
      output: expect.not.stringContaining('Nothing ran here'),
    });
  });
});
