// The recipes for a copy for each worker, as the manual gives them, and the notes example.
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { filesOf } from '../support/docs.js';
import { has } from '../support/machine.js';
import { hasPostgres, startPostgres } from '../support/postgres.js';
import { project, repository } from '../support/project.js';
import { startRedis } from '../support/redis.js';
import { onCleanup } from '../support/scope.js';

/** Two workers each add one thing to their copy, and note how many it then has. */
async function countsUnder(recipe, script, files, env) {
  const suite = `suites: { e2e: { command: 'sh add.sh {files}', files: ['*.t'], workers: 2 } }`;
  const app = project({
    '.assurerc.yaml': `${filesOf('docs/per-worker.md')[recipe]}\n${suite}`,
    'add.sh': `${script} >> counts.log`,
    'a.t': '',
    'b.t': '',
    ...files,
  });
  const { code, output } = await app.run(['test'], { env });
  expect(code, output).toBe(0);
  return app.lines('counts.log');
}

test.runIf(has('redis-server'))('a Redis database for each worker', async () => {
  const redis = await startRedis();
  onCleanup(() => redis.close());
  const script = 'redis-cli -u "$REDIS_URL" incr things';
  expect(await countsUnder('redis.yaml', script, {}, { REDIS_SERVER: redis.url })).toEqual([
    '1',
    '1',
  ]);
});

test.runIf(has('sqlite3'))('an SQLite file for each worker', async () => {
  const script = `sqlite3 "$DB_FILE" 'insert into things values (1); select count(*) from things'`;
  const files = { 'schema.sql': 'create table things (id);' };
  expect(await countsUnder('sqlite.yaml', script, files)).toEqual(['1', '1']);
});

describe.runIf(hasPostgres())('the notes example, migrated by node-pg-migrate', () => {
  async function notes() {
    const app = project({}, { packages: ['@playwright/test', 'pg'] });
    cpSync(join(repository, 'examples/notes'), app.root, { recursive: true });
    symlinkSync(join(repository, 'node_modules/.bin'), app.path('node_modules/.bin'));
    app.env.POSTGRES_URL = (await startPostgres()).url;
    return app;
  }

  /** Neither test reads until both have written. Left to chance, one may end before the other begins. */
  function overlapTests(app) {
    const spec = app.read('notes.spec.js');
    const meet = `
      writeFileSync(author + '.wrote', '');
      await expect.poll(() => existsSync('ann.wrote') && existsSync('bob.wrote'), { timeout: 0 }).toBe(true);`;
    const imports = `import { existsSync, writeFileSync } from 'node:fs';`;
    app.write({ 'notes.spec.js': imports + spec.replace(/request\.post.*/, `$&${meet}`) });
  }

  test('passes with a database for each worker, and fails with one for both', async () => {
    const app = await notes();
    overlapTests(app);
    const apart = await app.run(['test', '--stop']);
    expect(apart.code, apart.output).toBe(0);
    app.write({ '.assurerc.yaml': app.read('.assurerc.yaml').replace('perWorker: true', '') });
    for (const file of ['ann.wrote', 'bob.wrote']) app.remove(file);
    const shared = await app.run(['test']);
    expect(shared.code, shared.output).toBe(1);
    expect(shared.output).toContain('toEqual');
  });
});
