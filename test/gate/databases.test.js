import { randomUUID } from 'node:crypto';
import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { has } from '../support/machine.js';
import { hasPostgres, startPostgres } from '../support/postgres.js';
import { project } from '../support/project.js';
import { shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const scripts = {
  'migrate.sh': `echo migrated >> "$MIGRATIONS_LOG"
    test -z "$HOLD" || node call.cjs migrating
    psql -qX -v ON_ERROR_STOP=1 "\${DATABASE_URL%%&schema*}" -f migrations/1.sql`,
  'migrations/1.sql': `create table items (id int primary key);
    select format('alter database %I set search_path = public, "$user"', current_database()) \\gexec`,
  'use.sh': `echo "$DATABASE_URL" >> urls.log
    psql -XAt "\${DATABASE_URL%%&schema*}" -c 'show search_path' -c 'select count(*) from items' | xargs >> seen.log
    test -z "$HOLD_TEST" || node call.cjs testing
    psql -qX "\${DATABASE_URL%%&schema*}" -c 'insert into items select count(*) from items'`,
  'a.t': '',
  'b.t': '',
};

describe.runIf(hasPostgres())('databases', () => {
  const server = shared(() => startPostgres());

  /** A checkout of a project of its own, or `like` another. */
  async function checkout({ like, name = randomUUID().slice(0, 8), ...db } = {}) {
    const postgres = await server();
    const config = like?.config ?? {
      project: name,
      databases: {
        db: { url: '${SERVER}', migrate: 'sh migrate.sh', inputs: ['migrations'], ...db },
      },
      suites: { e2e: { command: 'sh use.sh {files}', files: ['*.t'], workers: 2 } },
    };
    const app = project({ ...scripts, '.assurerc.json': config });
    const log = like?.log ?? app.path('migrations.log');
    Object.assign(app.env, { SERVER: postgres.url, MIGRATIONS_LOG: log });
    const all = async () =>
      (await postgres.query('select datname from pg_database')).map((row) => row.datname);
    return Object.assign(app, {
      config,
      log,
      postgres,
      all,
      migrations: () => (like ?? app).lines('migrations.log').length,
      databases: async () => (await all()).filter((one) => one.includes(config.project)),
    });
  }

  test('each worker has a copy, which without reset the next run finds again', async () => {
    const app = await checkout({ reset: false });
    const codes = [(await app.run(['test'])).code, (await app.run(['test'])).code];
    expect({
      codes,
      migrations: app.migrations(),
      urls: new Set(app.lines('urls.log')).size,
      seen: app.lines('seen.log'),
    }).toEqual({
      codes: [0, 0],
      migrations: 1,
      urls: 2,
      seen: ['public, $user 0', 'public, $user 0', 'public, $user 1', 'public, $user 1'],
    });
  });

  test('each test run has fresh copies, and the old ones go', async () => {
    const app = await checkout();
    for (const run of [1, 2]) expect((await app.run(['test'])).code, `run ${run}`).toBe(0);
    expect(app.lines('seen.log').map((line) => line.at(-1))).toEqual(['0', '0', '0', '0']);
    expect({ migrations: app.migrations(), kept: (await app.databases()).length }).toEqual({
      migrations: 1,
      kept: 3,
    });
  });

  test('the gate and `exec` leave the data as the last tests did', async () => {
    const app = await checkout();
    for (const args of [['test'], [], ['exec', '--', 'sh', 'use.sh']]) await app.run(args);
    expect(app.lines('seen.log').map((line) => line.at(-1))).toEqual(['0', '0', '1']);
  });

  test('checkouts that share only the server migrate once, and share no copy', async () => {
    const first = await checkout();
    const second = await checkout({ like: first });
    const calls = await switchboard(first, second);
    const migrating = first.start(['test'], { env: { HOLD: '1' } });
    const call = await calls.next();
    const waiting = second.start(['test']);
    await waiting.printed(/another run's migration/);
    call.answer();
    const codes = [(await migrating.done).code, (await waiting.done).code];
    const urls = new Set([...first.lines('urls.log'), ...second.lines('urls.log')]);
    expect({ codes, migrations: first.migrations(), urls: urls.size }).toEqual({
      codes: [0, 0],
      migrations: 1,
      urls: 4,
    });
  });

  test('a change of its inputs migrates again, and a copy that is out of date goes unless it is in use', async () => {
    const app = await checkout();
    await app.run(['test']);
    const [before, [url]] = [await app.databases(), app.lines('urls.log')];
    const client = new pg.Client(url);
    await client.connect();
    app.write({ 'migrations/2.sql': '' });
    await app.run(['test']);
    const left = async () => (await app.databases()).filter((name) => before.includes(name));
    const whileUsed = await left();
    await client.end();
    await app.run();
    expect({
      migrations: app.migrations(),
      whileUsed: whileUsed.length,
      after: await left(),
    }).toEqual({
      migrations: 2,
      whileUsed: 2,
      after: [expect.stringContaining('_tpl_')],
    });
  });

  test("a running suite's copy stays, though nothing is connected to it", async () => {
    const app = await checkout({ reset: true });
    const calls = await switchboard(app);
    const first = app.start(['test', 'a.t'], { env: { HOLD_TEST: '1' } });
    const call = await calls.next();
    await app.run(['test', 'a.t']);
    call.answer();
    expect((await first.done).code).toBe(0);
  });

  test('a migration that fails leaves nothing', async () => {
    const app = await checkout();
    app.write({ 'migrations/1.sql': 'create table half (id int); nonsense;' });
    expect(await app.run()).toMatchObject({
      code: 3,
      output: expect.stringContaining('syntax error'),
    });
    expect(await app.databases()).toEqual([]);
  });

  test('one that is killed is not trusted, and is cleared away', async () => {
    const app = await checkout();
    const calls = await switchboard(app);
    const killed = app.start([], { env: { HOLD: '1' } });
    const call = await calls.next();
    killed.child.kill('SIGKILL');
    await call.hungUp;
    const { code } = await app.run(['test']);
    expect({ code, migrations: app.migrations(), kept: (await app.databases()).length }).toEqual({
      code: 0,
      migrations: 2,
      kept: 3,
    });
  });

  test.runIf(has('flock'))(
    "a killed run's migration has ended before the next begins",
    async () => {
      const migrate = `trap '' TERM; flock -n busy sh -c 'test -z "$HOLD" || { touch begun; exec sleep 30; }' && psql -c ''`;
      const app = await checkout({ migrate });
      const killed = app.start([], { env: { HOLD: '1' } });
      await expect.poll(() => app.exists('begun')).toBe(true);
      const next = app.start();
      await next.printed(/another run's migration/);
      killed.child.kill('SIGKILL');
      expect((await next.done).code).toBe(0);
    },
  );

  test('a migration waits for that of another version on this machine', async () => {
    const migrate = `mkdir busy && until test -z "$HOLD" -o -e go; do sleep 0.05; done && rmdir busy && psql -c ''`;
    const app = await checkout({ migrate });
    const first = app.start([], { env: { HOLD: '1' } });
    await expect.poll(() => app.exists('busy')).toBe(true);
    app.write({ 'migrations/9_later.sql': '' });
    const next = app.start();
    await Promise.race([next.printed(/another run's migration/), next.done]).catch(() => {});
    app.write({ go: '' });
    const codes = { first: (await first.done).code, next: (await next.done).code };
    expect(codes).toEqual({ first: 0, next: 0 });
  });

  test('a wiped server is noticed', async () => {
    const app = await checkout();
    await app.run();
    for (const name of await app.databases()) await app.postgres.query(`drop database ${name}`);
    expect({ code: (await app.run(['test'])).code, migrations: app.migrations() }).toEqual({
      code: 0,
      migrations: 2,
    });
  });

  test('what assure did not make is left alone, whatever its name and comment', async () => {
    const app = await checkout({ reset: true });
    await app.run();
    const copy = (await app.databases()).find((name) => name.includes('_w0_'));
    const [lookalike, renamed] = [copy.replace(/.$/, 'x'), copy.replace(/.$/, 'y')];
    await app.postgres.query(`create database ${lookalike}`);
    await app.postgres.query(`alter database ${copy} rename to ${renamed}`);
    await app.run();
    expect(await app.databases()).toEqual(expect.arrayContaining([lookalike, renamed]));
  });

  test('any name stays data, and the options of the URL reach each worker', async () => {
    const app = await checkout({
      name: `"; drop database postgres; -- ${'é'.repeat(40)}${'x'.repeat(80)}`,
    });
    const options = `?host=${app.postgres.folder}&port=${app.postgres.port}&schema=public`;
    const { code } = await app.run(['test'], {
      env: { SERVER: `postgres://ann@/postgres${options}` },
    });
    expect({
      code,
      options: app.lines('urls.log').map((url) => url.replace(/^[^?]*/, '')),
    }).toEqual({
      code: 0,
      options: [options, options],
    });
  });

  /** What these statements give in the first copy. */
  async function inCopy(app, ...statements) {
    const script = 'for sql; do psql -XAt "$DATABASE_URL" -c "$sql"; done > answers';
    await app.run(['exec', '--', 'sh', '-c', script, 'sh', ...statements]);
    return app.lines('answers');
  }

  test("psql's own variables lead a migration to the template, and parts of the address lead the tests to a copy", async () => {
    const provides = {
      PGHOST: 'host',
      PGPORT: 'port',
      PGUSER: 'user',
      PGPASSWORD: 'password',
      PGDATABASE: 'database',
    };
    const [whole, parts] = [
      await checkout({ migrate: 'psql -f migrations/1.sql' }),
      await checkout({ provides, migrate: 'psql -f migrations/1.sql' }),
    ];
    whole.write({ 'services.conf': '[dev]\ndbname=postgres\n' });
    Object.assign(whole.env, {
      PGDATABASE: 'postgres',
      PGSERVICE: 'dev',
      PGSERVICEFILE: whole.path('services.conf'),
    });
    const { stdout } = await parts.run([
      'exec',
      '--',
      'psql',
      '-XAtc',
      'select current_database(), count(*) from items',
    ]);
    expect({
      copy: await inCopy(whole, 'select count(*) from items'),
      own: await whole.postgres.query("select to_regclass('items') as items"),
      byParts: stdout,
    }).toEqual({
      copy: ['0'],
      own: [{ items: null }],
      byParts: expect.stringMatching(/_w0_\w+\|0\n$/),
    });
  });

  test('a migration that never connects to the template is an error, and leaves nothing', async () => {
    const app = await checkout({ migrate: 'psql "$SERVER" -c "select 1"' });
    const { code, result } = await app.json();
    expect({ code, db: result.assurances[0], left: await app.databases() }).toMatchObject({
      code: 3,
      db: { status: 'error', message: expect.stringMatching(/never connected[^]*\$DATABASE_URL/) },
      left: [],
    });
  });

  test('--force migrates again for every worker, and drops what a renamed entry left', async () => {
    const app = await checkout({ reset: false });
    await app.run(['test']);
    for (const args of [['--force'], ['test']]) await app.run(args);
    const forced = {
      migrations: app.migrations(),
      seen: app.lines('seen.log').map((line) => line.at(-1)),
      kept: (await app.databases()).length,
    };
    app.write({
      '.assurerc.json': { ...app.config, databases: { main: app.config.databases.db } },
    });
    await app.run(['--force']);
    expect({ forced, renamed: await app.databases() }).toEqual({
      forced: { migrations: 2, seen: ['0', '0', '0', '0'], kept: 3 },
      renamed: [expect.stringContaining('_main_'), expect.stringContaining('_main_')],
    });
  });

  test('the last three templates are kept', async () => {
    const app = await checkout();
    for (const branch of 'abacd') {
      app.write({ 'migrations/branch': branch });
      await app.run();
    }
    const templates = (await app.databases()).filter((name) => name.includes('_tpl_'));
    expect({ migrations: app.migrations(), templates: templates.length }).toEqual({
      migrations: 4,
      templates: 3,
    });
  });

  test("a copy has the template's settings, owner and grants, and a role that outlives it is explained", async () => {
    const app = await checkout();
    const role = `"App ${app.config.project}"`;
    app.write({
      'migrations/1.sql': `select current_database() as db \\gset
        create role ${role};
        create text search configuration public.shop (copy = english);
        alter role current_user in database :"db" set default_transaction_read_only = on;
        revoke temporary on database :"db" from public;
        alter database :"db" owner to ${role};
        alter database :"db" set default_text_search_config = 'public.shop';
        alter database :"db" set search_path = "$user", "My, ""own", public;
        alter database :"db" set app.tenant = 'a=b, ''c';`,
    });
    const answers = await inCopy(
      app,
      'show default_transaction_read_only',
      "select has_database_privilege('public', current_database(), 'temp'), has_database_privilege('public', current_database(), 'connect')",
      'select datdba::regrole from pg_database where datname = current_database()',
      'show default_text_search_config',
      'show search_path',
      'show app.tenant',
    );
    expect({ answers, again: (await app.run(['--force'])).output }).toEqual({
      answers: ['on', 'f|t', role, 'public.shop', '"$user", "My, ""own", public', "a=b, 'c"],
      again: expect.stringContaining('A role belongs to the whole server'),
    });
  });

  test('a copy that a set-up has dropped and created again is still cleared away', async () => {
    const app = await checkout({ provides: { DATABASE_URL: 'url', NAME: 'database' } });
    const recreate = [
      'exec',
      '--',
      'sh',
      '-c',
      'psql "$SERVER" -c "drop database $NAME" -c "create database $NAME"',
    ];
    const codes = [
      (await app.run(recreate)).code,
      (await app.run(recreate)).code,
      (await app.run()).code,
    ];
    expect({ codes, kept: (await app.databases()).length }).toEqual({ codes: [0, 0, 0], kept: 2 });
  });

  test("after a crash of the server, unlogged tables are filled again, and a running suite's copy stays", async () => {
    const app = await checkout();
    const postgres = await startPostgres();
    app.env.SERVER = postgres.url;
    app.write({ 'migrations/1.sql': 'create unlogged table items as select 7 as id' });
    const calls = await switchboard(app);
    const first = app.start(['test', 'a.t'], { env: { HOLD_TEST: '1' } });
    const call = await calls.next();
    await postgres.stop();
    await postgres.start();
    const second = await app.run(['test', 'a.t']);
    call.answer();
    expect({
      first: (await first.done).code,
      second: second.code,
      seen: app.lines('seen.log').map((line) => line.at(-1)),
      migrations: app.migrations(),
    }).toEqual({
      first: 0,
      second: 0,
      seen: ['1', '1'],
      migrations: 2,
    });
  });

  test('where fixing is off, nothing is made', async () => {
    const app = await checkout();
    expect({
      code: (await app.run(['test', '--no-fix'])).code,
      made: await app.databases(),
    }).toEqual({ code: 3, made: [] });
  });

  test.for([
    ['a role that may not create databases', 'login', 'sesame77', 'ALTER ROLE'],
    ['a wrong password', 'login createdb', 'guesswork', 'Check the user and password'],
    [
      'a full connection limit',
      'login createdb connection limit 0',
      'sesame77',
      'raise max_connections',
    ],
  ])('%s is told, with what to do', async ([, rights, password, advice]) => {
    const app = await checkout();
    const role = `role_${app.config.project}`;
    await app.postgres.query(`create role ${role} ${rights} password 'sesame77'`);
    const env = { SERVER: app.postgres.urlOf('postgres', `${role}:${password}`) };
    expect(await app.run([], { env })).toMatchObject({
      code: 3,
      output: expect.stringContaining(advice),
    });
  });

  test('a role that may only create databases is enough', async () => {
    const app = await checkout({ reset: true });
    await app.postgres.query(`create role maker login createdb password 'sesame77'`);
    app.env.SERVER = app.postgres.urlOf('postgres', 'maker:sesame77');
    for (const run of [1, 2]) expect((await app.run(['test'])).code, `run ${run}`).toBe(0);
    expect(await app.databases()).toHaveLength(3);
  });
});
