// Random writes, each list of them one test under `reset: test`, which first takes a dump of its own.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { engines, shop } from '../databases/engines.js';

const numRuns = Number(process.env.TEST_UNDO_ROUNDS ?? 15);
const n = fc.integer({ min: 1, max: 3 });

const mysql = {
  client: `const client = await require('mysql2/promise').createConnection({ uri: url, dateStrings: true });
    const send = async (sql) => (await client.query(sql))[0];
    const dump = async () => [
      ...(await Promise.all(['teams', 'audit'].map((name) => send('select * from ' + name + ' order by id')))),
      await send('select *, ratio + 0e0 as whole from people order by id'),
      ...(await Promise.all(['teams', 'people'].map((name) => send('show create table ' + name)))),
      (await send('show triggers')).map(({ Statement, sql_mode }) => Statement + sql_mode),
    ];`,
  schema: [
    'create table teams (id int auto_increment primary key, name varchar(20) unique, boss int)',
    `create table people (id int auto_increment primary key, team int, name text character set latin1, shout text as (upper(name)) stored,
      doc json, raw blob, ratio float, flags bit(3), kind enum('2', '1'), at timestamp(6) null, spot point,
      foreign key (team) references teams (id) on delete cascade)`,
    'alter table teams add foreign key (boss) references people (id) on delete set null',
    'create table audit (id int auto_increment primary key, what text)',
    "create trigger noted after insert on people for each row insert into audit (what) values ('added')",
    "insert into teams (name) values ('red 😀'), ('b''l\\\\ue')",
    `insert into people (team, name, doc, raw, ratio, flags, kind, at, spot) values
      (1, 'é', '{"a": [1, "é"]}', x'00ff', 1.2345678, 5, '1', '2020-01-01 00:00:00.123456', point(1, 2)), (2, '', null, '', null, null, null, null, null)`,
    'update teams set boss = id',
  ],
  write: fc.oneof(
    n.map((id) => `insert into teams (name) values ('team ${id}')`),
    n.map((id) => `insert into people (team, name) values (${id}, 'new')`),
    n.map((id) => `update people set ratio = 1.2345679, name = 'É' where id = ${id}`),
    n.map((id) => `delete from teams where id = ${id}`),
    fc.constant('truncate audit'),
  ),
};

const mongodb = {
  client: `const { MongoClient, BSON: { EJSON } } = require('mongodb'), client = new MongoClient(url);
    client.end = () => client.close();
    const send = (command) => client.db().command(EJSON.deserialize(command, { relaxed: false }));
    const dump = async () => [
      await client.db().collection('people').indexes(),
      ...(await Promise.all(['people', 'lazy'].map(async (name) =>
        EJSON.stringify(await client.db().collection(name).find({}, { promoteValues: false }).sort('_id').toArray(), { relaxed: false })))),
    ];`,
  schema: [
    { createIndexes: 'people', indexes: [{ key: { name: 1 }, name: 'once', unique: true }] },
    {
      insert: 'people',
      documents: [
        {
          _id: 1,
          name: 'ann',
          whole: { $numberDouble: '1.0' },
          big: { $numberLong: '9007199254740993' },
        },
        { _id: 2 },
      ],
    },
  ],
  write: fc.oneof(
    n.map((id) => ({ insert: 'people', documents: [{ _id: id, name: 'new' }] })),
    n.map((id) => ({ insert: 'lazy', documents: [{ id }] })),
    n.map((id) => ({ update: 'people', updates: [{ q: { _id: id }, u: { $set: { whole: 1 } } }] })),
    n.map((id) => ({ delete: 'people', deletes: [{ q: { _id: id }, limit: 0 }] })),
    fc.constant({ dropDatabase: 1 }),
  ),
};

const redis = {
  client: `const client = new (require('ioredis').Redis)(url);
    client.end = () => client.disconnect();
    const send = (command) => client.call(...command);
    const dump = async () => [(await client.info('keyspace')).replace(/,avg_ttl.*/g, ''), await client.get('text'), await client.lrange('list', 0, -1)];`,
  schema: [
    ['set', 'text', 'a b', 'ex', '9000'],
    ['rpush', 'list', '1', '2'],
  ],
  write: fc.oneof(
    n.map((id) => ['set', 'text', String(id)]),
    n.map((id) => ['rpush', 'list', String(id)]),
    fc.constantFrom(['flushall'], ['persist', 'text'], ['move', 'list', '5'], ['save']),
  ),
};

const kinds = { MySQL: mysql, MariaDB: mysql, MongoDB: mongodb, Redis: redis, Valkey: redis };

test.for(Object.keys(kinds))('%s is as it was after any writes', async (name, { skip }) => {
  if (!engines[name].isInstalled()) skip();
  const { client, schema, write } = kinds[name];
  const suites = { main: { runner: 'node', files: ['writes.cjs'], shards: 1 } };
  const app = await shop(engines[name], { reset: 'test', config: { suites } });
  const rounds = fc.sample(fc.array(write, { minLength: 1, maxLength: 4 }), { seed: 1, numRuns });
  const connected = (code) =>
    `async () => { const url = ${JSON.stringify(app.url)}; ${client}\n${code}\nawait client.end(); }`;
  app.write({
    'migrate.cjs': `(${connected(`for (const one of ${JSON.stringify(schema)}) await send(one);`)})();`,
    'writes.cjs': `for (const round of ${JSON.stringify(rounds)}) require('node:test')('round', ${connected(`
      const note = async (file) => require('./client.cjs').log(file, JSON.stringify(await dump().catch(String)));
      await note('before.log');
      // Some break a constraint, as a test's writes may.
      for (const one of round) await send(one).catch(() => {});
      await note('after.log');`)});`,
  });
  const first = await app.run(['test']);
  expect(first.code, first.output).toBe(0);
  expect(first.output).not.toContain('made anew');
  const [dumps, written] = [app.lines('before.log'), app.lines('after.log')];
  expect(dumps).toEqual(Array(numRuns).fill(dumps[0]));
  expect(written.filter((one) => one !== dumps[0]).length).toBeGreaterThan(numRuns / 2);
});
