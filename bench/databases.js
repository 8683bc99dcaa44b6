import { join } from 'node:path';
import { startPostgres } from '../test/support/postgres.js';
import { owner } from '../test/support/scope.js';
import { assure, inTurn, project, report, repository, time } from './measure.js';

const migrate = `node "${join(repository, 'node_modules/node-pg-migrate/bin/node-pg-migrate.js')}" up`;

export async function databases() {
  const cleanups = [];
  const server = await owner.run((action) => cleanups.push(action), startPostgres);
  const tables = Array.from({ length: 100 }, (_, n) => [
    `migrations/${1_700_000_000_000 + n}_table.sql`,
    `create table t${n} (id serial primary key, name text not null unique, at timestamptz default now());`,
  ]);
  const root = project({
    ...Object.fromEntries([...tables, ...[1, 2, 3, 4].map((n) => [`${n}.t`, ''])]),
    '.assurerc.json': {
      databases: { db: { url: server.url, migrate, inputs: ['migrations'] } },
      suites: { main: { command: 'true {files}', files: ['*.t'], workers: 4 } },
    },
  });
  const run = () => time(`${assure} test`, root);
  const drop = async (pattern) => {
    for (const { datname } of await server.query(
      `select datname from pg_database where datname ~ '${pattern}'`,
    ))
      await server.query(`drop database ${datname}`);
  };
  async function migrateFour() {
    await drop('^plain');
    const started = performance.now();
    for (const name of ['plain1', 'plain2', 'plain3', 'plain4']) {
      await server.query(`create database ${name}`);
      await time(migrate, root, { DATABASE_URL: server.urlOf(name) });
    }
    return performance.now() - started;
  }
  try {
    await run();
    const warm = await inTurn(21, {
      'node -e 0': () => time('node -e 0', root),
      'assure, one copy': () => time(assure, root),
      'assure test, four copies': run,
    });
    report('A warm database of 100 tables', warm, 'node -e 0');
    const copying = await inTurn(5, {
      'node-pg-migrate': migrateFour,
      'assure test': async () => (await drop('_w\\d_'), run()),
    });
    copying['the same, less a warm run'] =
      copying['assure test'] - warm['assure test, four copies'];
    report('Four databases of 100 tables', copying, 'node-pg-migrate');
  } finally {
    for (const action of cleanups) await action();
  }
}
