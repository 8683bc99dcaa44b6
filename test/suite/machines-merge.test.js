import { cpSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { has } from '../support/machine.js';
import { project, statuses } from '../support/project.js';
import { startRedis } from '../support/redis.js';
import { shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const names = ['a.t', 'b.t', 'c.t', 'd.t'];
const allPassed = Object.fromEntries(names.map((name) => [name, 'passed']));

/** One machine's checkout. The variables BREAK, HOLD and CLOSED make its run go wrong. */
function checkout(options) {
  const run = `
    const [report, ...files] = process.argv.slice(2);
    require('node:fs').appendFileSync('ran', files.join('\\n') + '\\n');
    if (process.env.HOLD) require('./call.cjs')('held');
    if (files.includes(process.env.BREAK)) { console.log('broke', process.env.API_TOKEN); process.exit(1); }
    const cases = files.map((file) => '<testcase name="' + file + '" file="' + file + '"/>');
    require('node:fs').writeFileSync(report, '<testsuite>' + cases.join('') + '</testsuite>');`;
  const config = {
    project: 'shop',
    assurances: { door: { check: { file: '${CLOSED:-run.cjs}' } } },
    suites: {
      unit: { command: 'node run.cjs {junit} {files}', files: ['*.t'], junit: 'r.xml', workers: 1 },
    },
  };
  const files = Object.fromEntries(names.map((name) => [name, '']));
  const app = project({ '.assurerc.json': config, 'run.cjs': run, ...files }, options);
  return {
    ...app,
    shard: (part, dir, { args = [], env } = {}) =>
      app.run(['test', '--shard', part, '--results', dir, ...args], { env }),
    copy: (from, to) => cpSync(app.path(from), app.path(to), { recursive: true }),
    async merge(dir, ...args) {
      const run = await app.json(['merge', dir, ...args]);
      const tests = statuses(run.result.suites[0]?.tests ?? []);
      return { ...run, tests, error: run.result.error?.message };
    },
  };
}

test('machines with their own paths, locales and histories make one verdict and new timings', async () => {
  const [one, two] = [checkout(), checkout({ folder: 'else where' })];
  const timings = {
    version: 1,
    suites: { unit: { 'c.t': 9e4, 'a.t': 5, 'b.t': 5, 'd.t': 5 }, other: { x: 1 } },
  };
  for (const app of [one, two]) app.write({ 'timings.json': timings });
  await two.run(['test', 'a.t']);
  two.remove('ran');
  const args = ['--timings', 'timings.json'];
  await Promise.all([
    one.shard('1/2', 'all/first', { args }),
    two.shard('2/2', one.path('all/deep/second'), { args, env: { LC_ALL: 'tr_TR.UTF-8' } }),
  ]);
  expect({ one: one.lines('ran'), two: two.lines('ran').sort() }).toEqual({
    one: ['c.t'],
    two: ['a.t', 'b.t', 'd.t'],
  });

  one.remove('.assurerc.json');
  const merged = await one.merge('all', ...args);
  expect(merged).toMatchObject({ code: 0, tests: allPassed });
  expect(statuses(merged.result.assurances)).toEqual({ door: 'held' });
  expect(one.read('all/junit.xml').match(/<testcase name="\w\.t"/g)).toHaveLength(4);
  const measured = names.map((name) => [name, expect.toSatisfy((ms) => ms > 0 && ms < 9e4)]);
  expect(JSON.parse(one.read('timings.json'))).toEqual({
    version: 1,
    suites: { unit: Object.fromEntries(measured), other: { x: 1 } },
  });
});

describe('with an empty shard and damaged timings', () => {
  const run = shared(async () => {
    const app = checkout();
    app.write({ 't.json': '{"version":1,"suites":{"unit":{"a.t":"slow"}}}' });
    const args = ['a.t', '--timings', 't.json'];
    const runs = await Promise.all(['1/2', '2/2'].map((part) => app.shard(part, 'all', { args })));
    return { app, runs };
  });

  test('both shards pass', async () => {
    const [first, second] = (await run()).runs;
    expect({ first: first.code, second: second.code }).toEqual({ first: 0, second: 0 });
  });

  test('the timings are a warning', async () => {
    const { runs } = await run();
    expect(runs[0].output).toContain('"a.t" has no number of milliseconds');
  });

  test('a merge passes, and does not overwrite other JSON with timings', async () => {
    const { app } = await run();
    const config = app.read('.assurerc.json');
    const { code, tests, result } = await app.merge('all', '--timings', '.assurerc.json');
    expect({ code, tests }).toEqual({ code: 0, tests: { 'a.t': 'passed' } });
    expect(result.warnings.at(-1)).toContain('holds something other than timings');
    expect(app.read('.assurerc.json')).toBe(config);
  });
});

describe('a merge names each way in which the results fall short', () => {
  const file = 'assure-shard-2-of-2.json';
  const shards = shared(async () => {
    const app = checkout();
    app.write({
      // Outside the project, since to the runs that are not given it, it would be source.
      '../t.json': { version: 1, suites: { unit: { 'd.t': 9000, 'a.t': 1 } } },
      'empty/x.json': '{',
    });
    await Promise.all([
      app.shard('1/2', 'missing'),
      app.shard('2/2', 'good'),
      app.shard('2/2', 'failed', { env: { BREAK: 'b.t', API_TOKEN: 'hush-hush' } }),
      app.shard('2/2', 'closed', { env: { CLOSED: 'nothing' } }),
      app.shard('2/2', 'plan', { args: ['a.t', 'b.t', 'c.t'] }),
      app.shard('2/2', 'timings', { args: ['--timings', '../t.json'] }),
      app.shard('2/3', 'total'),
    ]);
    const good = app.read(`good/${file}`);
    const holed = JSON.parse(good);
    holed.end.suites[0].outcomes.pop();
    app.write({
      [`cut/${file}`]: good.slice(0, -40),
      [`newer/${file}`]: { ...JSON.parse(good), version: 2 },
      [`shapeless/${file}`]: { ...JSON.parse(good), end: {} },
      [`holed/${file}`]: holed,
    });
    const halves = [
      'failed',
      'closed',
      'plan',
      'timings',
      'total',
      'cut',
      'newer',
      'shapeless',
      'holed',
    ];
    for (const dir of halves) app.copy('missing', `${dir}/first`);
    return app;
  });

  /** Merges a folder that falls short, which must not give new timings. */
  async function merge(dir) {
    const app = await shards();
    const merged = await app.merge(dir, '--timings', 'new.json');
    expect(app.exists('new.json')).toBe(false);
    return { ...merged, app };
  }

  test.for([
    [
      'another selection',
      'plan',
      /different plans: .* has d\.t in suite "unit", but plan\/assure-shard-2.* does not/,
    ],
    ['other timings', 'timings', /split by different timings on shard 1\/2 and shard 2\/2/],
    [
      'another number of shards',
      'total',
      /different plans: .*a run in [23] shards, but .*a run in [23] shards/,
    ],
    ['a file that is cut off', 'cut', /cut\/assure-shard-2-of-2\.json is cut off/],
    ['a newer format', 'newer', /has version 2 of the format/],
    ['a damaged file', 'shapeless', /is damaged: end\.finishedAt/],
    ['a test with no result', 'holed', /1 test with no result, such as [bd]\.t/],
    ['a folder with no results', 'empty', /no results in empty/],
    ['no folder', 'nowhere', /nowhere is not a folder/],
  ])('%s', async ([, dir, reason]) => {
    expect(await merge(dir)).toMatchObject({ code: 1, error: expect.stringMatching(reason) });
  });

  test('a failed test, with its output masked', async () => {
    const { app, stderr, ...merged } = await merge('failed');
    expect(merged).toMatchObject({ code: 1, error: undefined, tests: { 'b.t': 'failed' } });
    expect(stderr).toContain('broke ***');
    expect(app.read(`failed/${file}`)).not.toContain('hush-hush');
  });

  test('a closed gate', async () => {
    const { code, error, result } = await merge('closed');
    expect({ code, error }).toEqual({ code: 3, error: undefined });
    expect(result.assurances).toMatchObject([
      { status: 'unmet', message: expect.stringContaining('shard 2/2') },
    ]);
  });

  test('a missing shard', async () => {
    const { app, code, error, tests } = await merge('missing');
    expect({ code, error, tests }).toEqual({
      code: 1,
      error: expect.stringMatching(/shard 2\/2 are missing/),
      tests: { ...allPassed, 'b.t': 'not-run', 'd.t': 'not-run' },
    });
    expect(app.read('missing/junit.xml')).toContain('shard 2/2 are missing');
  });
});

test('the latest attempt at a shard counts, even if it was killed', async () => {
  const app = checkout();
  const board = await switchboard(app);
  await Promise.all([
    app.shard('1/2', 'all/one'),
    app.shard('2/2', 'all/z', { env: { BREAK: 'b.t' } }),
  ]);
  await app.shard('2/2', 'all/a');
  expect(await app.merge('all')).toMatchObject({ code: 0, tests: allPassed });

  app.copy('all/a', 'all/earlier-green');
  const rerun = app.start(['test', '--shard', '2/2', '--results', 'all/a'], { env: { HOLD: '1' } });
  await board.next('held');
  rerun.child.kill('SIGKILL');
  await rerun.done;
  expect(await app.merge('all')).toMatchObject({
    code: 1,
    error: expect.stringContaining('shard 2/2 started but never finished'),
  });
});

test('a rerun that stops at its config leaves no earlier green', async () => {
  const app = checkout();
  await app.shard('1/1', 'all');
  app.write({ '.assurerc.json': '{ "suites": 3 }' });
  expect((await app.shard('1/1', 'all')).code).toBe(2);
  expect((await app.merge('all')).code).toBe(1);
});

describe('a run without shards', () => {
  const run = shared(async () => {
    const app = checkout();
    await app.run(['test', '--results', 'all/full'], { env: { BREAK: 'a.t' } });
    await app.run(['test', 'b.t', '--results', 'all/part']);
    return app;
  });

  test('merges', async () => {
    const app = await run();
    expect(await app.merge('all/part')).toMatchObject({ code: 0, tests: { 'b.t': 'passed' } });
  });

  test('with another selection is not taken for a rerun', async () => {
    const app = await run();
    expect(await app.merge('all')).toMatchObject({
      code: 1,
      error: expect.stringContaining('different plans'),
    });
  });
});

describe.runIf(has('redis-server'))('under a queue', () => {
  test('a lost machine is made up for, a rerun counts, and a closed gate does not pass', async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.close());
    const app = checkout({ packages: ['bullmq', 'ioredis'] });
    const board = await switchboard(app);
    const join = (dir, env) =>
      app.start(['test', '--queue', '--run-id', '7', '--results', dir], {
        env: { ASSURE_REDIS_URL: redis.url, ...env },
      });

    const lost = join('all/lost', { HOLD: '1' });
    await board.next('held');
    lost.child.kill('SIGTERM');
    await lost.done;
    expect((await app.merge('all')).code).toBe(1);

    await join('all/red', { BREAK: 'c.t' }).done;
    expect(await app.merge('all')).toMatchObject({ code: 1, tests: { 'c.t': 'failed' } });

    await join('all/green').done;
    expect(await app.merge('all')).toMatchObject({ code: 0, tests: allPassed });

    await join('all/closed', { CLOSED: 'nothing' }).done;
    expect((await app.merge('all')).code).toBe(3);
  });
});

test('a part that does not say which code it is from cannot join those that do', async () => {
  const app = checkout();
  await Promise.all([app.shard('1/2', '../out'), app.shard('2/2', '../out')]);
  const file = '../out/assure-shard-2-of-2.json';
  app.write({ [file]: { ...JSON.parse(app.read(file)), revision: undefined } });
  expect(await app.merge('../out')).toMatchObject({
    code: 1,
    error: expect.stringContaining('does not say which code it is from'),
  });
});
