import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bin } from '../support/project.js';
import { engines, shop } from './engines.js';

const { PostgreSQL } = engines;
const isRoot = process.getuid?.() === 0;

describe.runIf(PostgreSQL.isInstalled())('a private PostgreSQL', () => {
  test('is set up as its Docker image would be, whatever the names', async () => {
    const login = `${encodeURIComponent('My user-é')}:${encodeURIComponent('p@ss/ w#rd')}@`;
    const app = await shop(
      { ...PostgreSQL, database: 'my-shop' },
      { login, args: ['-c', 'max_connections=37'] },
    );
    app.write({
      'recreate.cjs': `const { ask } = require('./client.cjs'), url = ${JSON.stringify(app.url)};
        ask(url.replace('my-shop', 'postgres'), 'drop database "my-shop"', 'create database "my-shop"', 'create database other', 'create role reader')
          .then(() => ask(url.replace('my-shop', 'other'), 'select current_database()')).then(console.log);`,
    });
    const [user, isSuperuser, encoding, order, upper, zone, address, connections, , similarity] =
      await app.ask(
        'select current_user',
        'show is_superuser',
        'show server_encoding',
        `select string_agg(x, '' order by x) from unnest(array['B', 'a', 'é', 'z']) x`,
        `select upper('é')`,
        'show timezone',
        'show listen_addresses',
        'show max_connections',
        'create extension pg_trgm',
        `select similarity('a', 'a')`,
      );
    const { stdout } = await app.run(['exec', '--', 'node', 'recreate.cjs']);
    expect({
      user,
      isSuperuser,
      encoding,
      order,
      upper,
      zone,
      address,
      connections,
      similarity,
      stdout,
    }).toEqual({
      user: 'My user-é',
      isSuperuser: 'on',
      encoding: 'UTF8',
      order: 'aBéz',
      upper: 'É',
      zone: 'UTC',
      address: '127.0.0.1',
      connections: '37',
      similarity: '1',
      stdout: expect.stringContaining("[ 'other' ]"),
    });
  });

  test('with no password in its URL, the tests and psql need none, and its port asks for one', async () => {
    const app = await shop(PostgreSQL, {
      login: 'ann@',
      migrate: `psql -qc 'create table items (n int)'`,
    });
    const script = `for url in "$DATABASE_URL" "$OWN_URL"; do psql -XAtw "$url" -c 'table items' -c 'select 7'; done`;
    const psql = await app.run(['exec', '--', 'sh', '-c', script], { env: { OWN_URL: app.url } });
    const { port, folder } = app.server();
    expect({
      psql: psql.stdout,
      node: await app.ask(PostgreSQL.count),
      byPort: await app.askAt(app.url.replace(app.port, port), PostgreSQL.count),
      othersMayOpen: ['run', 'data', 'note.json', 'server.log'].filter(
        (name) => fs.statSync(join(folder, name)).mode & 0o077,
      ),
    }).toEqual({
      psql: expect.stringMatching(/7\n7\n$/),
      node: ['0'],
      byPort: expect.stringMatching(/password/),
      othersMayOpen: [],
    });
  });

  test('"replaces" may be the very variable that it provides', async () => {
    const app = await shop(PostgreSQL, { replaces: '${DATABASE_URL}' });
    app.env.DATABASE_URL = app.url;
    const { code, output } = await app.run(['test']);
    expect({ code, seen: app.lines('seen.log') }, output).toEqual({ code: 0, seen: ['2', '2'] });
  });

  test('"provides" may give the parts of the address', async () => {
    const parts = ['host', 'port', 'user', 'password', 'database'];
    const provides = Object.fromEntries(parts.map((part) => [`MY_${part}`, part]));
    const app = await shop(PostgreSQL, { provides, migrate: undefined, inputs: undefined });
    const script = `echo $MY_host $MY_port $MY_user $MY_password $MY_database "[$DATABASE_URL]" > parts`;
    await app.run(['exec', '--', 'sh', '-c', script]);
    expect(app.read('parts')).toBe(`127.0.0.1 ${app.server().port} ann open-sesame shop []\n`);
  });

  test('a missing extension is told with how to install it, in a migration and after a test', async () => {
    const command = `psql "$DATABASE_URL" -c 'create extension no_such'`;
    const migrating = await shop(PostgreSQL, { migrate: command });
    const testing = await shop(PostgreSQL, { config: { suites: { main: { command } } } });
    const [migrated, tested] = [await migrating.run(), await testing.run(['test'])];
    const advice = /lacks the extension no_such\.\s+Install /;
    expect(migrated.output).toMatch(advice);
    expect(tested.output).toMatch(advice);
    expect(tested.output).toContain(
      `The data of db stays until the next run, at postgres://ann@127.0.0.1:${testing.server().port}/shop`,
    );
  });

  test.runIf(isRoot)('it works for an ordinary user too, on a path with spaces', async () => {
    const app = await shop(PostgreSQL, { folder: 'my project' });
    const home = join(app.root, '..');
    execFileSync('chown', ['-R', 'daemon', home]);
    const env = { HOME: home, ASSURE_DATABASES_DIR: join(home, 'my data') };
    const user = ['--reuid=daemon', '--regid=daemon', '--clear-groups'];
    const { code, output } = await app.spawn(
      'setpriv',
      [...user, process.execPath, bin, 'test', '--stop'],
      { env },
    ).done;
    expect({ code, seen: app.lines('seen.log') }, output).toEqual({ code: 0, seen: ['2', '2'] });
  });
});
