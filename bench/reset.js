// What it costs to give each test clean data, on 60 tables of 50 rows of which a test writes five.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../test/support/machine.js';
import { assure, inTurn, project, report, time } from './measure.js';

const tests = 100;
const tables = Array.from({ length: 60 }, (_, n) => `t${n}`);
const schema = tables.map(
  (name, n) =>
    `create table ${name} (id serial primary key, text text${n > 0 ? `, parent int references t${n - 1}` : ''})`,
);
const seed = tables.map(
  (name) => `insert into ${name} (text) select md5(n::text) from generate_series(1, 50) n`,
);
const large = 'create table large as select n, md5(n::text) from generate_series(1, 100000) n';
const emptying = [`truncate ${tables} restart identity`, ...seed].join(';');

const connect = "const client = new (require('pg').Client)(process.env.DATABASE_URL);";

/** Gives a function that runs the suite, and says how many microseconds passed for each test. */
async function contender({ reset, before = '', more = [] }) {
  const replaces = `postgres://app:secret@localhost:${await freePort()}/app`;
  const root = project({
    '.assurerc.json': {
      databases: { db: { replaces, migrate: 'node migrate.cjs', inputs: ['migrate.cjs'], reset } },
      suites: { main: { runner: 'mocha', args: ['writes.cjs'], shards: 1 } },
    },
    'migrate.cjs': `${connect} client.connect().then(() => client.query(${JSON.stringify([...schema, ...seed, ...more].join(';'))})).then(() => client.end());`,
    'writes.cjs': `${connect}
      const starts = [];
      before(() => client.connect());
      ${before && `beforeEach(() => client.query(${JSON.stringify(before)}));`}
      for (let n = 0; n <= ${tests}; n++) it('writes ' + n, async () => {
        starts.push(performance.now());
        for (let at = 0; at < 5; at++) await client.query('insert into t' + ((n + at * 7) % 60) + " (text) values ('new')");
      });
      after(async () => {
        require('fs').writeFileSync('.assure/each', String((starts.at(-1) - starts[0]) / ${tests} * 1000));
        await client.end();
      });`,
  });
  return async () => {
    await time(`${assure} test --stop`, root);
    return Number(fs.readFileSync(join(root, '.assure/each'), 'utf8'));
  };
}

export async function reset() {
  const { none, ...cleaned } = await inTurn(3, {
    none: await contender({ reset: 'run' }),
    'emptying and seeding': await contender({ reset: 'run', before: emptying }),
    'reset: test': await contender({ reset: 'test' }),
    'with a large table': await contender({ reset: 'test', more: [large] }),
  });
  const costs = Object.fromEntries(
    Object.entries(cleaned).map(([name, each]) => [name, each - none]),
  );
  report('Clean data for one test, less the test itself', costs, 'emptying and seeding', 'µs');
  report('The same, against assure without that table', costs, 'reset: test', 'µs');
}
