import { randomUUID } from 'node:crypto';
import { cpSync, readdirSync } from 'node:fs';
import { unzipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { dialects, runnerProject, runners } from '../../runners/dialects.js';
import { has } from '../../support/machine.js';
import { startRedis } from '../../support/redis.js';
import { onCleanup } from '../../support/scope.js';

const using = (name, source) =>
  `it('${name}', async () => { note('${name}'); LOAD(${source}.js)(1, 2); });`;
const tests = { a: using('a', 'add'), b: using('b', 'sub'), c: using('c', 'add') };
const hasRedis = has('redis-server');

describe.concurrent.for(runners)('%s', (runner) => {
  const { coverage = [] } = dialects[runner];

  /** Two machines, each with a checkout of its own, and then the merge. */
  async function merged(argsOf, { suite = tests, env } = {}) {
    const options = {
      threshold: 100,
      config: { project: 'shop' },
      suite: { sandbox: false },
      packages: ['bullmq', 'ioredis'],
    };
    const machines = [1, 2].map(() => runnerProject(runner, suite, options));
    const runs = await Promise.all(
      machines.map((app, at) =>
        app.test([...argsOf(at + 1), '--results', 'all', '--', ...coverage], { env }),
      ),
    );
    const [app, other] = machines;
    cpSync(other.path('all'), app.path('all'), { recursive: true });
    const { result } = await app.json(['merge', 'all', '--timings', 'timings.json']);
    return {
      app,
      result,
      codes: runs.map(({ code }) => code),
      ran: runs.flatMap(({ ran }) => ran).sort(),
    };
  }

  function expectWhole({ app, result, codes, ran }) {
    expect({ codes, ran, error: result.error, tests: result.suites[0].tests.length }).toEqual({
      codes: [0, 0],
      ran: ['a', 'b', 'c'],
      tests: 3,
    });
    if (runner === 'playwright') expect(app.exists('all/main-report/index.html')).toBe(true);
    if (coverage.length === 0) return;
    const read = (file) => JSON.parse(app.read(`all/main-report/${file}`));
    expect(read('results.json').numPassedTests).toBe(3);
    expect(read('coverage/coverage-summary.json').total.functions).toMatchObject({
      total: 2,
      pct: 100,
    });
  }

  const shard = (index) => ['--shard', `${index}/2`];

  test('shards make one verdict, one report and one coverage', async () => {
    expectWhole(await merged(shard));
  });

  test('so do machines that each have shards of their own', async () => {
    expectWhole(await merged((index) => [...shard(index), '--shards', '2']));
  });

  test("--results keeps the user's own reports", async () => {
    const app = runnerProject(runner, tests);
    await app.test(['--results', 'all']);
    expect(dialects[runner].report(app)).toHaveLength(3);
  });

  test.runIf(coverage[0])('a threshold applies to the whole', async () => {
    const { app, codes, result } = await merged(shard, { suite: { a: tests.a, c: tests.c } });
    expect({ codes, ...result }).toMatchObject({
      codes: [0, 0],
      exitCode: 1,
      error: { message: expect.stringMatching(/threshold/) },
    });
    app.remove(`node_modules/${runner}`);
    expect(await app.run(['merge', 'all'])).toMatchObject({
      code: 1,
      output: expect.stringContaining('no coverage threshold was applied'),
    });
  });

  test('a shard with nothing to do passes', async () => {
    const run = await runnerProject(runner, { a: tests.a }).test(['--shard', '2/2']);
    expect(run).toMatchObject({ code: 0, ran: [] });
  });

  const merges = ['playwright', 'vitest', 'jest'].includes(runner);

  test.runIf(merges)("no secret is in the runner's part", async () => {
    const leaks = `it('leaks', () => { throw new Error('key ' + process.env.API_TOKEN); });`;
    const app = runnerProject(
      runner,
      { leaks },
      { config: { env: { API_TOKEN: 'hush-hush-42' } } },
    );
    await app.test(['--results', 'all']);
    const [packed] = readdirSync(app.path('all')).filter((name) => name.endsWith(runner));
    const [, { name, data }] = app.lines(`all/${packed}`).map((line) => JSON.parse(line));
    const bytes = Buffer.from(data, 'base64');
    const files = name.endsWith('.zip') ? Object.values(unzipSync(bytes)) : [bytes];
    const text = String(Buffer.concat(files));
    expect({ masked: text.includes('key ***'), leaked: text.includes('hush-hush-42') }).toEqual({
      masked: true,
      leaked: false,
    });
  });

  /** Runs a queue twice, with a test that fails only the first time, and merges. */
  async function twoRounds(between = () => {}) {
    const redis = await startRedis();
    onCleanup(() => redis.close());
    const once = `it('once', () => { if (!fs.existsSync('../again')) throw new Error('not yet'); });`;
    const app = runnerProject(runner, { ...tests, once }, { packages: ['bullmq', 'ioredis'] });
    const round = () =>
      app.test(['--queue', '--run-id', 'one', '--results', 'all'], {
        env: { ASSURE_REDIS_URL: redis.url },
      });
    await round();
    between(app);
    app.write({ '../again': '' });
    await round();
    const { code, output } = await app.run(['merge', 'all']);
    return { code, output, ...JSON.parse(app.read('all/main-report/results.json')) };
  }

  test.runIf(hasRedis && coverage[0])("a queue's second round replaces its first", async () => {
    expect(await twoRounds()).toMatchObject({ code: 0, success: true, numTotalTests: 4 });
  });

  test.runIf(hasRedis && coverage[0])('a replaced report that was cut short is named', async () => {
    const cutShort = (app) => {
      const packed = `all/${readdirSync(app.path('all')).find((name) => name.endsWith(runner))}`;
      const lines = app.lines(packed).map((line) => JSON.parse(line));
      const report = lines[lines.findIndex(({ batch }) => /once/.test(JSON.stringify(batch))) + 1];
      // Spaces, since a file of another size would be refused as a broken download.
      report.data = report.data.slice(0, 40).padEnd(report.data.length, btoa('   '));
      app.write({ [packed]: lines.map((line) => `${JSON.stringify(line)}\n`).join('') });
    };
    expect(await twoRounds(cutShort)).toMatchObject({
      output: expect.stringContaining('A report of main was cut short'),
      success: true,
    });
  });

  test.runIf(hasRedis)('a queue makes one verdict, one report and one coverage', async () => {
    const redis = await startRedis();
    onCleanup(() => redis.close());
    const id = randomUUID();
    expectWhole(
      await merged(() => ['--queue', '--run-id', id], { env: { ASSURE_REDIS_URL: redis.url } }),
    );
  });
});
