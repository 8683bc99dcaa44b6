// What each engine's server must be like, beyond what test/databases shows.
import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { engines, shop } from '../../databases/engines.js';
import { listeningPortsOf } from '../../../src/system/listening-ports.ts';
import { bin } from '../../support/project.js';

const { PostgreSQL, MongoDB, Redis } = engines;
const oddLogin = `ann:${encodeURIComponent(`p@ss/ "w#'\\rd`)}@`;

describe.for(Object.keys(engines))('%s', (name) => {
  const engine = engines[name];

  test.runIf(engine.isInstalled())(
    'takes any password, listens on one port of loopback, and notices a migration that misses it',
    async () => {
      const app = await shop(engine, {
        login: oddLogin,
        migrate: 'test -n "$MISS" || node migrate.cjs',
      });
      const missed = await app.run([], { env: { MISS: '1' } });
      const items = await app.ask(engine.count);
      const { group, port } = app.server();
      expect({
        missed: missed.output,
        items,
        ports: listeningPortsOf([group]),
        // The whole of 127/8 is this machine on Linux, so a server that listens on all addresses would answer.
        elsewhere: await app.askAt(
          app.url.replace(`localhost:${app.port}`, `127.0.0.2:${port}`),
          engine.count,
        ),
      }).toEqual({
        missed: expect.stringContaining('never connected to the template'),
        items: ['1'],
        ports: [port],
        elsewhere: expect.stringContaining('ECONNREFUSED'),
      });
    },
  );
});

describe.for(['MySQL', 'MariaDB'])('%s', (name) => {
  const engine = engines[name];

  describe.runIf(engine.isInstalled())('its user', () => {
    test('has UTF-8, and may make databases, users and functions', async () => {
      const app = await shop(engine, { args: ['--max-connections=37'] });
      const answers = await app.ask(
        'select version()',
        'select @@collation_database',
        'select @@max_connections',
        'create function one() returns int return 1',
        'create database other',
        "create user reader identified by 'reading'",
        'grant select on other.* to reader',
        'drop database shop',
        'create database shop',
      );
      const [version, encoding, connections] = answers;
      expect({
        isMaria: /MariaDB/.test(version),
        encoding,
        connections,
        answers: answers.length,
      }).toEqual({
        isMaria: name === 'MariaDB',
        encoding: name === 'MySQL' ? 'utf8mb4_0900_ai_ci' : expect.stringMatching(/^utf8mb4_/),
        connections: '37',
        answers: 9,
      });
    });

    test('needs no password if the URL has none, and yet no account gets in by the port without one', async () => {
      const app = await shop(engine, { login: 'root@' });
      const items = await app.ask(engine.count);
      const script = `require('./client.cjs').ask(process.env.DATABASE_URL, 'select 7').then(([seven]) => console.log(seven))`;
      const provided = await app.run(['exec', '--', 'node', '-e', script]);
      const byPort = (user) =>
        app.askAt(`mysql://${user}@127.0.0.1:${app.server().port}`, 'select 1');
      // For an account that it lacks, MySQL feigns a sign-in by some method or other.
      const denied = expect.stringMatching(
        /Access denied|requested authentication using|is not loaded/,
      );
      expect({
        items,
        provided: provided.stdout,
        root: await byPort('root'),
        admin: await byPort('assure-admin'),
        other: await byPort('bob'),
      }).toEqual({
        items: ['1'],
        provided: expect.stringMatching(/7\n$/),
        root: denied,
        admin: denied,
        other: denied,
      });
    });
  });
});

describe.runIf(MongoDB.isInstalled())('a MongoDB replica set', () => {
  test.for([
    ['', '?replicaSet=rs0'],
    ['ann:open-sesame@', '?replicaSet=shop&authSource=admin'],
  ])("has transactions, each on its shard's own copy: %s%s", async ([login, options]) => {
    const app = await shop(MongoDB, { login, options });
    app.write({
      'use.cjs': `const client = new (require('mongodb').MongoClient)('${app.url}'), items = client.db().collection('items');
        client.withSession((session) => session.withTransaction(() => items.insertOne({}, { session })))
          .then(() => items.countDocuments()).then((seen) => require('./client.cjs').log('seen.log', seen)).finally(() => client.close());`,
    });
    const { code, output } = await app.run(['test']);
    expect({ code, seen: app.lines('seen.log') }, output).toEqual({ code: 0, seen: ['2', '2'] });
  });
});

test.runIf(Redis.isInstalled())(
  'with no password, Redis takes no order to write files or load code',
  async () => {
    const app = await shop(Redis, { login: '' });
    const refused = expect.stringMatching(/protected|not allowed|unknown command/);
    expect({
      items: await app.ask(Redis.count),
      folder: await app.ask(['config', 'set', 'dir', app.root]),
      module: await app.ask(['module', 'load', app.path('none.so')]),
    }).toEqual({ items: ['1'], folder: refused, module: refused });
  },
);

const canMount = spawnSync('unshare', ['-m', 'true']).status === 0;

test.runIf(canMount && PostgreSQL.isInstalled())(
  'a full disk is named at each step, and the next run works',
  async () => {
    const app = await shop(PostgreSQL);
    const disk = join(app.root, '../disk');
    mkdirSync(disk);
    spawnSync('chmod', ['o+x', join(app.root, '..')]);
    // Too small for a template; then for a template and a copy; then large enough.
    const script = `mount -t tmpfs tmpfs "$ASSURE_DATABASES_DIR"
    for size in 8m 50m 300m; do
      mount -o remount,size=$size "$ASSURE_DATABASES_DIR"
      "$0" "$1" test --stop > $size.log 2>&1; echo $?
    done`;
    const { stdout } = await app.spawn(
      'unshare',
      ['-m', 'sh', '-c', script, process.execPath, bin],
      { env: { ASSURE_DATABASES_DIR: disk } },
    ).done;
    const full = expect.stringMatching(/The disk of .* is full\. Make room/);
    expect({
      codes: stdout,
      template: app.read('8m.log'),
      copy: app.read('50m.log'),
      seen: app.lines('seen.log'),
      migrations: app.migrations(),
    }).toEqual({
      codes: '3\n3\n0\n',
      template: full,
      copy: full,
      seen: ['2', '2'],
      migrations: 1,
    });
  },
);
