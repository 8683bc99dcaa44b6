// test/stored/ has files as released versions wrote them. They are never edited: each must keep opening.
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openStore } from '../src/store/open.ts';
import { decodeRecord } from '../src/store/record.ts';
import { cucumberProject, testsOf } from './support/cucumber.js';
import { has } from './support/machine.js';
import { hasPostgres, startPostgres } from './support/postgres.js';
import { project, repository, statuses } from './support/project.js';
import { startRedis } from './support/redis.js';
import { onCleanup } from './support/scope.js';

function storedProject(version) {
  const app = cucumberProject();
  cpSync(join(repository, 'test/stored', version), app.root, { recursive: true });
  const [from, to] = version === 'v1' ? ['history', '.assure/history'] : ['state', '.assure'];
  cpSync(app.path(from), app.path(to), { recursive: true });
  return app;
}

test('version 1 of timings', async () => {
  const app = storedProject('v1');
  const shard = await app.json([
    'test',
    '--dry-run',
    '--shard',
    '2/2',
    '--timings',
    'timings.json',
  ]);
  expect(shard.result.plan.suites[0].tests.map(({ name }) => name)).toEqual(['slow', 'broken']);
});

test('version 1 of history and receipts', async () => {
  const app = storedProject('v1');
  const receipt = { ...JSON.parse(app.read('receipt.json')), createdAt: new Date() };
  app.write({ mended: '', 'receipt.json': receipt });
  const { result } = await app.json(['test', '--failed', '--receipt', 'receipt.json']);
  expect({ tests: statuses(testsOf(result)), warnings: result.warnings }).toEqual({
    tests: { broken: 'passed' },
    warnings: [],
  });
  // It provides a value, and so is checked on each machine.
  expect(result.assurances[0]).toMatchObject({ status: 'held', message: '' });
  expect(JSON.parse(app.read('.assure/history/gate.json')).records.schema).toBe('hhhhh');

  const assurances = receipt.assurances.map((entry) => ({ ...entry, provided: {} }));
  app.write({ 'receipt.json': { ...receipt, assurances } });
  const covered = await app.json(['test', '--receipt', 'receipt.json']);
  expect(covered.result.assurances[0].message).toBe('covered by the receipt');
});

test('version 1 of shard results', async () => {
  const app = storedProject('v1');
  const { code, result } = await app.json(['merge', 'results']);
  expect({
    code,
    testCount: testsOf(result).length,
    reportWritten: app.exists('results/cucumber.html'),
  }).toEqual({ code: 0, testCount: 3, reportWritten: true });
});

test('version 1 of store records', () => {
  const app = storedProject('v1');
  expect(decodeRecord(app.read('store-record.txt')).entries[0]).toMatchObject({
    locks: ['fix schema'],
    held: { customer: ['ann'] },
  });
});

test('version 2 of receipts', async () => {
  const app = storedProject('v2');
  app.write({ 'receipt.json': { ...JSON.parse(app.read('receipt.json')), createdAt: new Date() } });
  const { result } = await app.json(['test', '--receipt', 'receipt.json', '--stop']);
  expect(result.assurances.find(({ name }) => name === 'schema').message).toBe(
    'covered by the receipt',
  );
});

test('version 2 of service records', async () => {
  const app = storedProject('v2');
  app.write({
    '.assure/services/app.json': {
      ...JSON.parse(app.read('state/services/app.json')),
      root: app.root,
    },
  });
  const { result } = await app.json(['stop']);
  expect({ services: statuses(result.services), isUp: app.exists('up') }).toEqual({
    services: { api: 'gone', app: 'stopped' },
    isUp: false,
  });
});

test("version 1 of a task's last success", async () => {
  const { result } = await storedProject('v2').json(['run', 'build']);
  expect(result.tasks).toMatchObject([{ name: 'build', cached: true }]);
});

function sample(name, packages, release = '0.2.0') {
  const app = project({}, { packages });
  cpSync(join(repository, 'test/stored', release, name), app.root, { recursive: true });
  return app;
}

describe('release 0.2.0', () => {
  test("shards' results, with each runner's parts", async () => {
    const app = sample('parts', ['jest', 'vitest', '@playwright/test']);
    const { code, result } = await app.json(['merge', 'results']);
    const passedIn = (suite) =>
      JSON.parse(app.read(`results/${suite}-report/results.json`)).numPassedTests;
    expect({
      code,
      warnings: result.warnings,
      testCount: testsOf(result).length,
      jest: passedIn('jest'),
      vitest: passedIn('vitest'),
      playwright: app.exists('results/playwright-report/index.html'),
    }).toEqual({ code: 0, warnings: [], testCount: 10, jest: 2, vitest: 2, playwright: true });
  });

  test.runIf(has('git'))('the note of which files a run wrote', async () => {
    const app = sample('written');
    const [note, left] = [app.read('written.json'), app.read('notes.txt')];
    // The note is for one commit, which these files, this author and this date make again.
    app.write({ 'notes.txt': 'first\n' });
    const date = '2026-01-01T00:00:00Z';
    const script = `git init -q && git add .assurerc.json a.sh notes.txt &&
      git -c user.name=ci -c user.email=ci@example.com commit -qm one`;
    const env = { ...app.env, GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date };
    execFileSync('sh', ['-c', script], { cwd: app.root, env });
    app.remove('written.json');
    app.write({ 'notes.txt': left, '.assure/written.json': note });
    await app.run(['test', '--results', 'results']);
    expect(JSON.parse(app.read('results/assure-run.json')).revision).toEqual({
      commit: JSON.parse(note).commit,
      changes: {},
    });
  });

  test("the store's note of a fixer that failed", async () => {
    const { root } = sample('store');
    const times = { expiryMs: 30_000, waitMs: 30_000 };
    const store = await openStore({
      root,
      project: 'stored',
      env: { ASSURE_STORE_DIR: root },
      times,
    });
    const note = await store.readNote('fix seed').finally(() => store.close());
    expect(JSON.parse(note).message).toContain('`echo no seed; false` exited with code 1');
  });

  test.runIf(has('redis-server'))("a queue's green, which does not say of which code", async () => {
    const app = sample('queue', ['bullmq', 'ioredis']);
    const redis = await startRedis();
    onCleanup(() => redis.close());
    for (const command of JSON.parse(app.read('redis.json'))) await redis.call(...command);
    const env = { ASSURE_REDIS_URL: redis.url };
    expect({
      ...(await app.run(['test', '--queue', '--run-id', 'nightly'], { env })),
      ran: app.lines('ran.log'),
    }).toMatchObject({
      code: 0,
      output: expect.stringMatching(/The first to use run "nightly".* differed in .*the code/),
      ran: ['ran'],
    });
  });
});

describe.for(['0.2.0', '0.3.0'])('release %s on a PostgreSQL', (release) => {
  test.runIf(hasPostgres()).for([
    { what: 'stay while another checkout uses them', ageMs: 0, left: 2 },
    { what: 'are cleared away once abandoned', ageMs: 90 * 24 * 3_600_000, left: 0 },
  ])('a template and its copy $what', async ({ ageMs, left }) => {
    const app = sample('database', [], release);
    const postgres = await startPostgres();
    const catalog = JSON.parse(app.read('catalog.json'));
    for (const { datname, datconnlimit, datallowconn, comment } of catalog) {
      const note = JSON.stringify({ ...JSON.parse(comment), usedAt: Date.now() - ageMs });
      await postgres.query(
        `create database ${datname} connection limit ${datconnlimit} allow_connections ${datallowconn}`,
      );
      await postgres.query(`comment on database ${datname} is '${note}'`);
    }
    app.write({ 'migrate.sh': `${app.read('migrate.sh')}# on another branch\n` });
    const { code } = await app.run([], { env: { SERVER: postgres.url } });
    const names = (await postgres.query('select datname from pg_database')).map(
      (row) => row.datname,
    );
    expect({ code, left: catalog.filter(({ datname }) => names.includes(datname)).length }).toEqual(
      { code: 0, left },
    );
  });
});
