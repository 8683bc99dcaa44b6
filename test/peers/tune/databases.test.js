import { once } from 'node:events';
import { chmodSync, cpSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { whyNoFence } from '../../../src/system/routing/self-test.js';
import { engines } from '../../databases/engines.js';
import { freePort } from '../../support/machine.js';
import { hasPostgres } from '../../support/postgres.js';
import { project, repository } from '../../support/project.js';
import { startRedis } from '../../support/redis.js';
import { onCleanup, shared } from '../../support/scope.js';
import { postgresClient, tunable } from './app.js';

const slow = { timeout: 180_000 };

describe.skipIf(!hasPostgres())('with no database running', slow, () => {
  const own = `const sql = require('../db.js'); await sql('delete from items');
    await sql('insert into items values (1)'); await wait(100);
    assert.equal((await sql('select * from items')).length, 1);`;
  const run = shared(async () => {
    const port = await freePort();
    const config = `# Our tests.
assurances:
  postgres:
    check: { tcp: 'localhost:${port}' }
    fix: exit 1 # Docker is not here
suites:
  main:
    runner: mocha # as ever
`;
    const app = tunable(
      { a: { counts: own }, b: { counts: own }, c: { counts: own }, d: { counts: own } },
      {
        packages: ['pg'],
        more: {
          '.assurerc.yaml': config,
          'package.json': { scripts: { 'migrate:down': 'exit 1', migrate: 'node migrate.js' } },
          'compose.yaml': `services: { db: { image: 'postgres:9-alpine', ports: ['${port}:5432'] } }`,
          'db.js': postgresClient(
            `{ port: ${port}, user: 'ann', password: 'secret', database: 'shop_test' }`,
          ),
          'migrate.js': `require('./db.js')('create table items (n int)')`,
        },
      },
    );
    app.remove('.assurerc.json');
    const tuned = await app.json(['tune']);
    const { result: status } = await app.json(['status']);
    return { app, port, config, ...tuned, status, after: await app.json(['test']) };
  });

  test('writes the login that the tests use and the script that builds the schema, and keeps the comments', async () => {
    const { app, port, output, result } = await run();
    expect(result, output).toMatchObject({ exitCode: 0, written: true });
    expect(app.read('.assurerc.yaml').replace(/shards: \w+/, 'shards: N')).toBe(`# Our tests.
assurances:
  postgres:
    check: { tcp: 'localhost:${port}' }
    fix: exit 1 # Docker is not here
    onDemand: true
suites:
  main:
    runner: mocha # as ever
    shards: N
databases:
  test-db:
    replaces: postgres://ann:secret@localhost:${port}/shop_test
    migrate: NODE_ENV=test npm run migrate
`);
  });

  test('says what it will run, what it measured, and that the version is another', async () => {
    const { stderr, result, port } = await run();
    expect(stderr).toMatch(/^The first run is the project's own: .*\n.*at most \d+/);
    expect(stderr).toMatch(
      /Before +\S+ serial, on private servers: 8 passed\n +After +\S+ on \d shards/,
    );
    expect(result.suites[0].observed.connects).toEqual([`localhost:${port}`]);
    expect(result.suites[0].leftAlone).toEqual([
      expect.stringContaining('compose.yaml has PostgreSQL 9'),
    ]);
  });

  test('leaves no server running, and a config that passes on shards', async () => {
    const { status, after } = await run();
    expect({ services: status.services, code: after.code }).toEqual({ services: [], code: 0 });
    expect(after.result.suites[0].shards).toBeGreaterThan(1);
  });
});

describe('a login that only a run shows', slow, () => {
  test.skipIf(!hasPostgres())(
    'psql, which is in no survey, at a port that Compose names',
    async () => {
      const port = await freePort();
      const body = `require('child_process').execSync('psql -w -c "select 1" "$DB"');`;
      const url = `postgres://ann:secret@localhost:${port}/shop`;
      const compose = `services: { db: { image: postgres, ports: ['${port}:5432'] } }`;
      const app = tunable(
        { a: { asks: `process.env.DB = '${url}'; ${body}` } },
        { waitMs: 0, more: { 'compose.yaml': compose } },
      );
      const { output } = await app.run(['tune']);
      expect(app.config().databases, output).toEqual({ 'test-db': { replaces: url } });
    },
  );

  test.skipIf(!hasPostgres())(
    "a Compose service's name, and a password that git does not have",
    async () => {
      const app = tunable(
        { a: { asks: `await require('../db.js')('select 1');` } },
        {
          waitMs: 0,
          packages: ['pg'],
          more: {
            'compose.yaml': 'services: { nowhere.invalid: { image: postgres } }',
            'db.js': postgresClient(
              `{ host: 'nowhere.invalid', user: 'ann', password: 'Xk29fjq0', database: 'shop' }`,
            ),
          },
        },
      );
      const { output } = await app.run(['tune']);
      expect(app.config().databases, output).toEqual({
        'test-db': { replaces: 'postgres://ann@nowhere.invalid:5432/shop' },
      });
    },
  );

  test.skipIf(!engines.MariaDB.isInstalled())(
    'MariaDB, whose password stays in its variable',
    async () => {
      const port = await freePort();
      const body = `const env = require('dotenv').parse(fs.readFileSync('.env'));
      const db = await require('mysql2/promise').createConnection({ port: ${port}, user: 'bob', password: env.DB_PASS, database: 'shop' });
      await db.query('create table items (n int)'); await db.end();`;
      const app = tunable(
        { a: { builds: body } },
        {
          waitMs: 0,
          packages: ['mysql2', 'dotenv'],
          more: {
            '.env': 'DB_PASS=Xk29fjq0',
            '.github/workflows/ci.yml': `jobs: { test: { services: { db: { image: mariadb, ports: ['${port}:3306'] } } } }`,
          },
        },
      );
      const { output } = await app.run(['tune']);
      expect(app.config(), output).toEqual({
        suites: { main: { runner: 'mocha', shards: 1 } },
        envFile: [{ path: '.env', optional: true }],
        databases: {
          'test-db': {
            replaces: `mysql://bob:\${DB_PASS}@localhost:${port}/shop`,
            server: 'mariadb',
          },
        },
      });
      expect(output).not.toContain('Xk29fjq0');
    },
  );
});

describe("the developer's own servers", slow, () => {
  test.skipIf(!engines.Redis.isInstalled())(
    'only the first run reaches a database, which gives the version',
    async () => {
      const redis = await startRedis();
      onCleanup(() => redis.close());
      const url = JSON.stringify(redis.url);
      const body = `const redis = new (require('ioredis').Redis)(${url}, { retryStrategy: null });
      await redis.incr('runs'); redis.disconnect();`;
      const app = tunable({ a: { counts: body }, b: {}, c: {}, d: {} }, { packages: ['ioredis'] });
      const { output } = await app.run(['tune']);
      const { Redis } = await import('ioredis');
      const client = new Redis(redis.url);
      const [runs, info] = [await client.get('runs'), await client.info()];
      client.disconnect();
      expect({ runs, ...app.config().databases?.['test-redis'] }, output).toEqual({
        runs: '1',
        replaces: `redis://localhost:${new URL(redis.url).port}`,
        version: /redis_version:(\d+)/.exec(info)[1],
      });
    },
  );

  test('a mail catcher is reached once, and its recipe is named', async () => {
    let callers = 0;
    const server = createServer((socket) => (callers++, socket.end('220 hello\r\n')));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onCleanup(() => server.close());
    const { port } = server.address();
    const body = `await require('events').once(require('net').connect(${port}, '127.0.0.1'), 'data');`;
    const { result } = await tunable({ a: { mails: body }, b: {} }, { waitMs: 0 }).json(['tune']);
    expect({ callers, ...result }).toMatchObject({ callers: 1, exitCode: 0, changes: [] });
    expect(result.suites[0].leftAlone.join()).toMatch(
      new RegExp(`a mail server at localhost:${port}.*A mail catcher and an S3 server`),
    );
  });
});

test.skipIf(!hasPostgres())(
  'a service gets a copy for each shard, and another suite runs as before',
  slow,
  async () => {
    const [port, http] = [await freePort(), await freePort()];
    const body = `assert.equal(await (await fetch('http://localhost:${http}/')).text(), 'shop');`;
    const app = tunable(
      { a: { asks: body }, b: { asks: body }, c: { asks: body }, d: { asks: body } },
      {
        packages: ['pg'],
        more: {
          '.assurerc.json': {
            assurances: {
              api: {
                check: { tcp: `localhost:${http}` },
                fix: { start: 'node server.js' },
                onDemand: true,
              },
            },
            suites: { lint: { command: 'exit 0' }, main: { runner: 'mocha', needs: ['api'] } },
          },
          'db.js': postgresClient(`'postgres://ann@localhost:${port}/shop'`),
          'server.js': `require('http').createServer((_, response) => require('./db.js')('select current_database() as name')
          .then(([{ name }]) => response.end(name), () => response.end('no'))).listen(${http});`,
        },
      },
    );
    const { output } = await app.run(['tune', '--suite', 'main']);
    expect(app.config(), output).toMatchObject({
      assurances: { api: { replaces: `localhost:${http}`, needs: ['test-db'] } },
      suites: { lint: { needs: [] }, main: { needs: ['api', 'test-db'] } },
    });
    expect(output).toMatch(/After +\S+ on \d shards/);
  },
);

test.skipIf(!hasPostgres())('the bookings example goes parallel, unedited', slow, async () => {
  const app = project({}, { packages: ['mocha', 'pg'] });
  cpSync(join(repository, 'examples/bookings'), app.root, { recursive: true });
  // The first run is the project's own, and must not reach a PostgreSQL of whoever runs this test.
  for (const [file, port] of [
    ['src/db.js', 5432],
    ['test/support/hooks.js', 3000],
  ]) {
    const free = await freePort();
    for (const one of [file, 'test/support/client.js'])
      app.write({ [one]: app.read(one).replace(port, free) });
  }
  await app.run(['init']);
  const { output } = await app.run(['tune']);
  expect(output).toMatch(/as it is: nothing answers at localhost:\d+\n[^]*a table is missing\n/);
  const { code, result } = await app.json(['test', '--stop']);
  expect({ code, tests: result.suites[0].tests.length }, output).toEqual({ code: 0, tests: 12 });
  expect(result.suites[0].shards).toBeGreaterThan(1);
});

test.skipIf(!engines.MariaDB.isInstalled())(
  "a project in a subfolder has the repository's Compose file, and a migration in another package",
  slow,
  async () => {
    const port = await freePort();
    const sql = (
      text,
    ) => `const db = await require('mysql2/promise').createConnection({ port: ${port}, user: 'root', database: 'shop' });
      try { await db.query('${text}'); } finally { await db.end(); }`;
    const app = project(
      {
        '.git/HEAD': '',
        'compose.yaml': `services: { mariadb: { build: ./mariadb, ports: ['${port}:3306'] } }`,
        'database/package.json': { scripts: { down: 'exit 1', up: 'node up.js' } },
        'database/up.js': `(async () => { ${sql('create table items (n int)')} })()`,
        'api/package.json': {},
        'api/.assurerc.json': { suites: { main: { runner: 'mocha' } } },
        'api/test/a.js': `it('reads', async () => { ${sql('select * from items')} });`,
      },
      { packages: ['mocha', 'mysql2'] },
    );
    const { output } = await app.run(['tune'], { cwd: 'api' });
    await app.run(['stop'], { cwd: 'api' });
    expect(JSON.parse(app.read('api/.assurerc.json')).databases, output).toEqual({
      'test-db': {
        replaces: `mysql://root@localhost:${port}/shop`,
        server: 'mariadb',
        migrate: 'cd "../database" && NODE_ENV=test npm run up',
      },
    });
  },
);

test.skipIf(!engines.MongoDB.isInstalled())(
  'a replica set is taken from an env file that names it apart from the address',
  slow,
  async () => {
    const port = await freePort();
    const body = `const client = await require('mongodb').MongoClient.connect('mongodb://localhost:${port}/?replicaSet=' + 'rs7&serverSelectionTimeoutMS=3000');
      await client.withSession((session) => session.withTransaction(() => client.db('shop').collection('a').insertOne({}, { session })));
      await client.close();`;
    const more = { '.env': `DB_HOST=mongodb://localhost:${port}\nDB_OPTIONS=replicaSet=rs7` };
    const app = tunable({ a: { commits: body } }, { waitMs: 0, packages: ['mongodb'], more });
    const { result, output } = await app.json(['tune']);
    expect(result.suites[0].before, output).toMatchObject({ passed: 2, failed: 0 });
    expect(app.config().databases['test-db'].replaces).toMatch(/\?replicaSet=rs7$/);
  },
);

test.skipIf(!hasPostgres())('a run that lacks its seed is cut short', slow, async () => {
  const finds = `assert.equal((await require('../db.js')('select * from items')).length, 1);`;
  // With no seed, this would wait far longer than the test may take.
  const hangs = `while ((await require('../db.js')('select * from items')).length === 0) await wait(100);`;
  const app = tunable(
    { a: { one: finds, two: finds, three: finds, four: finds }, b: { begins: '', hangs } },
    {
      waitMs: 0,
      packages: ['pg'],
      more: {
        '.mocharc.json': { timeout: 0, exit: true },
        'package.json': { scripts: { migrate: 'node migrate.js', seed: 'node seed.js' } },
        'db.js': postgresClient(`'postgres://ann@localhost:${await freePort()}/shop'`),
        'migrate.js': `require('./db.js')('create table items (n int)')`,
        'seed.js': `require('./db.js')('insert into items values (1)')`,
      },
    },
  );
  const { output } = await app.run(['tune']);
  expect(app.config().databases?.['test-db'].migrate, output).toBe(
    'NODE_ENV=test npm run migrate && NODE_ENV=test npm run seed',
  );
});

describe.skipIf(!hasPostgres())('a script that is only guessed to be the migration', slow, () => {
  /** The first script that is tried writes to a server that no file names, and not from Node. */
  async function withDeployScript() {
    const port = await freePort();
    const elsewhere = createServer((socket) => (reached.push('a client'), socket.destroy()));
    const reached = [];
    onCleanup(() => elsewhere.close());
    await once(elsewhere.listen(0, '127.0.0.1'), 'listening');
    const scripts = {
      migrate: `bash -c 'echo drop >/dev/tcp/127.0.0.1/${elsewhere.address().port}'`,
      'migrate:local': 'node migrate.js',
    };
    const app = tunable(
      { a: { reads: `await require('../db.js')('select * from items');` } },
      {
        waitMs: 0,
        packages: ['pg'],
        more: {
          'package.json': { scripts },
          'db.js': postgresClient(`'postgres://ann@localhost:${port}/shop'`),
          'migrate.js': `require('./db.js')('create table items (n int)')`,
        },
      },
    );
    return { app, reached };
  }

  test('reaches no server but the private one', async ({ skip }) => {
    skip(!!(await whyNoFence(false)));
    const { app, reached } = await withDeployScript();
    const { output } = await app.run(['tune']);
    expect(reached, output).toEqual([]);
    expect(app.config().databases['test-db'].migrate).toBe('NODE_ENV=test npm run migrate:local');
  });

  test('is not run where there is no fence, and the entry that is printed works', async () => {
    const { app, reached } = await withDeployScript();
    app.write({ 'bin/perl': '#!/bin/sh\nexit 1' });
    chmodSync(app.path('bin/perl'), 0o755);
    const env = { PATH: `${app.path('bin')}:${process.env.PATH}` };
    const { result, output } = await app.json(['tune'], { env });
    const [entry] = /(?<=tune again: ).*/.exec(result.suites[0].leftAlone.join('\n')) ?? [];
    expect(reached, output).toEqual([]);
    const databases = JSON.parse(entry.replace('run migrate', 'run migrate:local'));
    app.write({ '.assurerc.json': { ...app.config(), databases } });
    const again = await app.json(['tune'], { env });
    expect(again.result.suites[0].before, again.output).toMatchObject({ passed: 2, failed: 0 });
  });
});

test.skipIf(!hasPostgres())(
  "the suite's own server is not called missing because it waited for its database",
  slow,
  async () => {
    const [port, mail] = [await freePort(), await freePort()];
    const ask = (at) => `await fetch('http://localhost:${at}').catch(() => {});`;
    const serves = `${ask(port)} ${ask(mail)} await require('../db.js')('select 1');
      await require('events').once(require('http').createServer().listen(${port}), 'listening');`;
    const more = { 'db.js': postgresClient(`'postgres://ann@localhost:${await freePort()}/shop'`) };
    const app = tunable({ a: { serves } }, { waitMs: 0, packages: ['pg'], more });
    const { result, output } = await app.json(['tune']);
    const missing = result.suites[0].leftAlone.filter((text) => text.includes('none is running'));
    expect(missing, output).toEqual([expect.stringContaining(`localhost:${mail}`)]);
  },
);
