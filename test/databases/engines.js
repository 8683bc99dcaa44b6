// What the tests need to know of each engine: whether it is installed, and a client of the kind that projects use.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePort, has } from '../support/machine.js';
import { hasPostgres } from '../support/postgres.js';
import { project, repository } from '../support/project.js';

// .ci/run installs these from conda-forge. Valkey's comes last, since it also has a `redis-server`.
const installed = (name) => join(repository, 'node_modules/.cache', name, 'bin');
process.env.PATH = [
  installed('mysql-server'),
  process.env.PATH,
  '/usr/sbin',
  installed('mongodb'),
  installed('valkey-server'),
].join(delimiter);

/** Debian's `mysqld` is MariaDB. */
const isMysql = () => / Ver (?!.*MariaDB)/.test(spawnSync('mysqld', ['--version']).stdout ?? '');

const sql = {
  create: 'create table items (n int)',
  add: 'insert into items values (1)',
  count: 'select count(*) from items',
};
const mysql = { scheme: 'mysql', database: 'shop', client: 'mysql2', ...sql };
const redis = {
  scheme: 'redis',
  database: '2',
  client: 'ioredis',
  create: ['del', 'items'],
  add: ['rpush', 'items', '1'],
  count: ['llen', 'items'],
};

export const engines = {
  PostgreSQL: {
    scheme: 'postgres',
    database: 'shop',
    client: 'pg',
    ...sql,
    isInstalled: hasPostgres,
  },
  MySQL: { ...mysql, isInstalled: () => isMysql() || has('MySQL') },
  MariaDB: { ...mysql, server: 'mariadb', isInstalled: () => has('mariadbd') },
  MongoDB: {
    scheme: 'mongodb',
    database: 'shop',
    client: 'mongodb',
    create: { create: 'items' },
    add: { insert: 'items', documents: [{}] },
    count: { count: 'items' },
    isInstalled: () => has('mongod'),
  },
  Redis: { ...redis, isInstalled: () => has('redis-server') },
  Valkey: { ...redis, server: 'valkey', isInstalled: () => has('valkey-server') },
};

/** Each exports `ask(url, ...commands)`, which gives the first value of each answer. */
const clients = {
  pg: `const client = new (require('pg').Client)(url);
    await client.connect();
    [send, end] = [async (text) => (await client.query({ text, rowMode: 'array' })).rows[0]?.[0], () => client.end()];`,
  mysql2: `const client = await require('mysql2/promise').createConnection(url);
    [send, end] = [async (sql) => (await client.query({ sql, rowsAsArray: true }))[0][0]?.[0], () => client.end()];`,
  mongodb: `const client = new (require('mongodb').MongoClient)(url, { serverSelectionTimeoutMS: 10000 });
    [send, end] = [async (command) => (await client.db().command(command)).n, () => client.close()];`,
  ioredis: `const client = new (require('ioredis').Redis)(url, { retryStrategy: null, lazyConnect: true });
    let cause;
    await client.on('error', (error) => (cause ??= error)).connect().catch(() => Promise.reject(cause));
    [send, end] = [(command) => client.call(...command), () => client.disconnect()];`,
};

/**
 * A project whose code has its database's address written in it, at a port where nothing listens.
 * Its migration adds one item. Each of its two test files adds one more, and logs how many it then sees.
 */
export async function shop(
  engine,
  { login = 'ann:open-sesame@', options = '', folder, config, ...entry } = {},
) {
  const { scheme, database, client, server, create, add, count } = engine;
  const port = await freePort();
  const url = `${scheme}://${login}localhost:${port}/${database}${options}`;
  const start = `const { ask, log } = require('./client.cjs'), url = ${JSON.stringify(url)};`;
  const files = {
    '.assurerc.json': {
      databases: {
        db: {
          replaces: url,
          server,
          migrate: 'node migrate.cjs',
          inputs: ['migrate.cjs'],
          ...entry,
        },
      },
      suites: { main: { command: 'node use.cjs {files}', files: ['*.t'], workers: 2 } },
      ...config,
    },
    'client.cjs': `exports.log = (file, line) => require('fs').appendFileSync(process.env.LOGS + '/' + file, line + '\\n');
      exports.ask = async (url, ...commands) => {
        let send, end;
        ${clients[client]}
        const answers = [];
        try { for (const command of commands) answers.push(String(await send(command))); } finally { await end(); }
        return answers;
      };`,
    'migrate.cjs': `${start} log('migrations.log', 'ran'); ask(url, ...${JSON.stringify([create, add])});`,
    'use.cjs': `${start} ask(url, ...${JSON.stringify([add, count])}).then(([, seen]) => log('seen.log', seen));`,
    'ask.cjs': `require('./client.cjs').ask(...JSON.parse(process.argv[2])).then(
      (answers) => console.log(JSON.stringify(answers)), (error) => console.log(JSON.stringify(error.message))).then(() => process.exit());`,
    'a.t': '',
    'b.t': '',
  };
  const app = project(files, { packages: [client], folder });
  app.env.LOGS = app.root;
  const answersOf = ({ stdout, output }) =>
    JSON.parse(stdout.trim().split('\n').at(-1) || JSON.stringify(output));
  return Object.assign(app, {
    url,
    port,
    migrations: () => app.lines('migrations.log').length,
    /** The answers to the commands behind the gate, or the message of the first error. */
    ask: async (...commands) =>
      answersOf(
        await app.run(['exec', '--', 'node', 'ask.cjs', JSON.stringify([url, ...commands])]),
      ),
    /** The same from outside any run, at this URL. */
    askAt: async (...all) =>
      answersOf(await app.spawn(process.execPath, ['ask.cjs', JSON.stringify(all)]).done),
    /** The record of a copy's server, with the port that it listens on. */
    server(name = 'db') {
      const record = JSON.parse(app.read(`.assure/services/${name.replace('#', '%23')}.json`));
      return {
        ...record,
        port: JSON.parse(readFileSync(join(record.folder, 'note.json'))).ready.port,
      };
    },
  });
}
