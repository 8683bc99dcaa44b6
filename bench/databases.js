import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../test/support/machine.js';
import { startPostgres } from '../test/support/postgres.js';
import { owner } from '../test/support/scope.js';
import { assure, inTurn, project, report, repository, time } from './measure.js';

const migrate = `node "${join(repository, 'node_modules/node-pg-migrate/bin/node-pg-migrate.js')}" up`;

/** 100 tables, and four test files that do nothing. */
function projectWith(entry) {
  const tables = Array.from({ length: 100 }, (_, n) => [
    `migrations/${1_700_000_000_000 + n}_table.sql`,
    `create table t${n} (id serial primary key, name text not null unique, at timestamptz default now());`,
  ]);
  return project({
    ...Object.fromEntries([...tables, ...[1, 2, 3, 4].map((n) => [`${n}.t`, ''])]),
    '.assurerc.json': {
      databases: { db: { ...entry, migrate, inputs: ['migrations'] } },
      suites: { main: { command: 'true {files}', files: ['*.t'], workers: 4 } },
    },
  });
}

async function withServers(work) {
  const cleanups = [];
  try {
    return await owner.run((action) => cleanups.push(action), work);
  } finally {
    for (const action of cleanups) await action();
  }
}

/** Of a process and its children, with what they share counted once. Linux only. */
function megabytesOf(pid) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
  const own = /^Pss: +(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1] / 1024;
  return children.reduce((sum, child) => sum + megabytesOf(child), own);
}

export async function databases(rounds = 5) {
  const root = projectWith({
    replaces: `postgres://ann:secret@localhost:${await freePort()}/shop`,
  });
  const run = (args) => time(`${assure} ${args}`, root);
  const fourInTurn = () =>
    withServers(async () => {
      const started = performance.now();
      for (let n = 0; n < 4; n++)
        await time(migrate, root, { DATABASE_URL: (await startPostgres()).url });
      return performance.now() - started;
    });
  try {
    await run('test');
    const cold = await inTurn(rounds, {
      'initdb, start, migrate': fourInTurn,
      'assure test': async () => (await run('stop'), run('test')),
    });
    report(
      'Four private servers of 100 tables, from a kept template',
      cold,
      'initdb, start, migrate',
    );
    const warm = await inTurn(rounds * 2 + 1, {
      'node -e 0': () => time('node -e 0', root),
      'assure, one copy': () => run(''),
      'assure test, four copies': () => run('test'),
    });
    report('Warm private servers', warm, 'node -e 0');
    if (existsSync('/proc/self/smaps_rollup')) {
      // Alone, so that it shares its program and libraries with no other copy.
      for (const args of ['stop', '']) await run(args);
      const [{ pid }] = JSON.parse(
        execFileSync('sh', ['-c', `${assure} status --json`], { cwd: root }),
      ).services;
      report('Memory', { 'an idle copy': megabytesOf(pid) }, 'an idle copy', 'MB');
    }
  } finally {
    await run('stop');
  }
  await withServers(async () => {
    const cloned = projectWith({ url: (await startPostgres()).url });
    const test = () => time(`${assure} test`, cloned);
    await test();
    const warm = await inTurn(rounds, {
      'node -e 0': () => time('node -e 0', cloned),
      'assure test, four copies': test,
    });
    report('Warm copies on a running server', warm, 'node -e 0');
  });
}
