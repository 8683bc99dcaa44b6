// Adds a runner to a copy of the source, with one folder and one line, and uses the result.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { has } from '../support/machine.js';
import { project, repository, statuses } from '../support/project.js';
import { startRedis } from '../support/redis.js';
import { switchboard } from '../support/switchboard.js';

let copy;

beforeAll(() => {
  copy = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'assure-runner-')));
  for (const part of [
    'src',
    'bin',
    'tasks',
    'package.json',
    'tsconfig.json',
    'tsconfig.types.json',
  ])
    fs.cpSync(join(repository, part), join(copy, part), { recursive: true });
  fs.symlinkSync(join(repository, 'node_modules'), join(copy, 'node_modules'));
  const runners = join(copy, 'src/runners');
  fs.cpSync(join(import.meta.dirname, 'own-workers'), join(runners, 'jobs'), { recursive: true });
  fs.appendFileSync(join(runners, 'registry.ts'), "export { jobs } from './jobs/runner.js';\n");
  execFileSync(process.execPath, ['tasks/build.js'], { cwd: copy });
});
afterAll(() => fs.rmSync(copy, { recursive: true, force: true }));

function jobsProject(tests, config = {}, options = {}) {
  const files = Object.entries(tests).map(([name, text]) => [`jobs/${name}`, text]);
  const suites = { work: { runner: 'jobs', folder: 'jobs' } };
  const app = project(
    { '.assurerc.json': { suites, ...config }, ...Object.fromEntries(files) },
    options,
  );
  const start = (args, more) =>
    app.spawn(process.execPath, [join(copy, 'bin/assure.js'), ...args], more);
  const json = async (args = [], more = {}) => {
    const { code, stdout } = await start(['test', '--json', ...args], more).done;
    const result = JSON.parse(stdout);
    return { code, result, tests: statuses(result.suites[0]?.tests ?? []) };
  };
  return { ...app, start, json };
}

test('its keys are in the JSON Schema', () => {
  expect(fs.readFileSync(join(copy, 'dist/schema.json'), 'utf8')).toContain('Where the tests are.');
});

test('a wrong value in its keys is exit 2', async () => {
  const { code, result } = await jobsProject(
    {},
    { suites: { work: { runner: 'jobs', folder: 7 } } },
  ).json();
  expect({ code, message: result.error.message }).toEqual({
    code: 2,
    message: expect.stringContaining('suites.work.folder must be a path'),
  });
});

test('`assure list` shows what it says of a suite', async () => {
  expect((await jobsProject({ a: '\ntrue' }).start(['list']).done).stdout).toMatch(/folder: ?jobs/);
});

test('@needs brings in an on-demand assurance, and --partial blocks only its tests', async () => {
  const assurances = { db: { check: 'false', onDemand: true } };
  const app = jobsProject({ a: '@needs:db\ntrue', b: '\ntrue', c: '\nfalse' }, { assurances });
  expect(await app.json(['--partial'])).toMatchObject({
    code: 3,
    tests: { a: 'blocked', b: 'passed', c: 'failed' },
  });
});

test('@lock keeps tests apart, and one without it goes by', async () => {
  const locked = (name) => `@lock:x\nnode call.cjs ${name}`;
  const app = jobsProject({ a: locked('locked'), b: locked('locked'), c: '\nnode call.cjs free' });
  const calls = await switchboard(app);
  const run = app.start(['test']);
  const together = [await calls.next(), await calls.next()];
  expect(together.map(({ name }) => name).sort()).toEqual(['free', 'locked']);
  for (const call of together) call.answer();
  (await calls.next()).answer();
  expect((await run.done).code).toBe(0);
});

test("a dead worker's lease is freed, and its test fails", async () => {
  const pools = { customer: { members: [{ id: 'ann' }] } };
  const app = jobsProject(
    { a: '@uses:customer\nkill -9 $$', b: '@uses:customer\ntest $PERSONA = ann' },
    { pools },
  );
  const { code, result } = await app.json(['--order', 'defined']);
  expect({ code, tests: result.suites[0].tests }).toMatchObject({
    code: 1,
    tests: [
      { name: 'a', status: 'failed', message: 'the runner gave no result for it' },
      { name: 'b', status: 'passed', members: { customer: 'ann' } },
    ],
  });
});

test('--bail starts no test that was waiting', async () => {
  const app = jobsProject({ a: '@lock:x\nfalse', b: '@lock:x\ntrue' });
  expect(await app.json(['--bail', '--order', 'defined'])).toMatchObject({
    code: 1,
    tests: { a: 'failed', b: 'not-run' },
  });
});

describe.runIf(has('redis-server'))('under --queue', () => {
  test('two machines run each test once between them', async ({ onTestFinished }) => {
    const redis = await startRedis();
    onTestFinished(() => redis.close());
    const note = (name) => `\necho ${name} >> ran.log`;
    const app = jobsProject(
      { a: note('a'), b: note('b'), c: note('c') },
      {},
      { packages: ['bullmq', 'ioredis'] },
    );
    const machine = () =>
      app.json(['--queue', '--run-id', 'r'], { env: { ASSURE_REDIS_URL: redis.url } });
    const green = { code: 0, tests: { a: 'passed', b: 'passed', c: 'passed' } };
    expect(await Promise.all([machine(), machine()])).toMatchObject([green, green]);
    expect(app.lines('ran.log').sort()).toEqual(['a', 'b', 'c']);
  });
});
