// The recipes for a copy for each worker, as the manual gives them, and the notes example.
import { cpSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { filesOf } from '../support/docs.js';
import { freePort, has } from '../support/machine.js';
import { hasPostgres, startPostgres } from '../support/postgres.js';
import { project, repository } from '../support/project.js';

/** Two workers each add one thing to their copy, and note how many it then has. */
async function countsUnder(recipe, script, files) {
  const suite = `suites: { e2e: { command: 'sh add.sh {files}', files: ['*.t'], workers: 2 } }`;
  const app = project({
    '.assurerc.yaml': `${filesOf('docs/databases.md')[recipe]}\n${suite}`,
    'add.sh': `${script} >> counts.log`,
    'a.t': '',
    'b.t': '',
    ...files,
  });
  const { code, output } = await app.run(['test']);
  expect(code, output).toBe(0);
  return app.lines('counts.log');
}

test.runIf(has('sqlite3'))('an SQLite file for each worker', async () => {
  const script = `sqlite3 "$DB_FILE" 'insert into things values (1); select count(*) from things'`;
  const files = { 'schema.sql': 'create table things (id);' };
  expect(await countsUnder('sqlite.yaml', script, files)).toEqual(['1', '1']);
});

// .ci/run installs these from conda-forge.
for (const name of ['mailpit', 'minio-server'])
  process.env.PATH += delimiter + join(repository, 'node_modules/.cache', name, 'bin');

/** Two shards each run the script, which prints what its copy then has. The recipe's ports give way to free ones. */
async function underTwoShards(recipe, script) {
  const ports = { 1025: await freePort(), 8025: await freePort(), 9000: await freePort() };
  const moved = (text) => text.replace(/\b(1025|8025|9000)\b/g, (port) => ports[port]);
  const suite = `suites: { e2e: { command: 'node {files}', files: ['*.t.mjs'], shards: 2 } }`;
  const file = moved(`import { execSync } from 'node:child_process';
    import { appendFileSync } from 'node:fs';
    const sh = (command, env) => String(execSync(command, { env: { ...process.env, ...env } }));
    const note = (found) => appendFileSync('found.log', found + '\\n');
    ${script}`);
  const config = `${moved(filesOf('docs/recipes.md')[recipe])}\n${suite}`;
  const app = project({ '.assurerc.yaml': config, 'a.t.mjs': file, 'b.t.mjs': file });
  const { code, output } = await app.run(['test']);
  expect(code, output).toBe(0);
  return app.lines('found.log').sort();
}

test.runIf(has('mailpit') && has('curl'))('a mail catcher for each shard', async () => {
  const script = `
    const send = 'echo "Subject: from $ASSURE_WORKER\\n" | curl -sS "$MAIL" --crlf --mail-from a@a.test --mail-rcpt b@a.test -T -';
    sh(send, { MAIL: 'smtp://localhost:1025' });
    const { messages } = await (await fetch('http://localhost:8025/api/v1/messages')).json();
    note(messages.map(({ Subject }) => Subject));`;
  expect(await underTwoShards('mail.yaml', script)).toEqual(['from 0', 'from 1']);
});

test.runIf(has('minio') && has('curl'))('an S3 server for each shard', async () => {
  const script = `
    const signed = 'curl -sSf --aws-sigv4 aws:amz:us-east-1:s3 -u minioadmin:minioadmin -H x-amz-content-sha256:UNSIGNED-PAYLOAD';
    const env = { ENDPOINT: 'http://localhost:9000' };
    sh(signed + ' -X PUT $ENDPOINT/shard-$ASSURE_WORKER', env);
    await fetch('http://localhost:9000/minio/health/live');
    note(sh(signed + ' $ENDPOINT/', env).match(/shard-\\d/g));`;
  expect(await underTwoShards('s3.yaml', script)).toEqual(['shard-0', 'shard-1']);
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
      // Above the project, since each shard has a sandbox.
      const fileOf = (name) => ${JSON.stringify(app.path('../'))} + name + '.wrote';
      writeFileSync(fileOf(author), '');
      await expect.poll(() => existsSync(fileOf('ann')) && existsSync(fileOf('bob')), { timeout: 0 }).toBe(true);`;
    const imports = `import { existsSync, writeFileSync } from 'node:fs';`;
    app.write({ 'notes.spec.js': imports + spec.replace(/request\.post.*/, `$&${meet}`) });
  }

  test('passes with a database for each worker, and fails with one for both', async () => {
    const app = await notes();
    overlapTests(app);
    const apart = await app.run(['test', '--stop']);
    expect(apart.code, apart.output).toBe(0);
    app.write({ '.assurerc.yaml': app.read('.assurerc.yaml').replace('perWorker: true', '') });
    for (const file of ['../ann.wrote', '../bob.wrote']) app.remove(file);
    const shared = await app.run(['test']);
    expect(shared.code, shared.output).toBe(1);
    expect(shared.output).toContain('toEqual');
  });
});
