import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cucumberProject, feature, testsOf } from '../support/cucumber.js';
import { freePort } from '../support/machine.js';
import { hasPostgres } from '../support/postgres.js';
import { cleanEnv, project, repository } from '../support/project.js';
import { shared } from '../support/scope.js';

const folder = fs.mkdtempSync(join(tmpdir(), 'assure-pack-'));
const npm = (args, cwd) =>
  execFileSync('npm', [...args, '--offline', '--loglevel=error'], {
    cwd,
    env: cleanEnv(),
    encoding: 'utf8',
  });
let contents;

// Its dependencies are copied from node_modules, so that the test needs no registry. npm then finds them in place.
beforeAll(() => {
  const source = join(folder, 'source');
  fs.cpSync(repository, source, {
    recursive: true,
    filter: (path) => !/node_modules|\.git$|\.assure$/.test(path.slice(repository.length)),
  });
  // `prepare` would build again.
  const manifest = JSON.parse(fs.readFileSync(join(source, 'package.json'), 'utf8'));
  fs.writeFileSync(join(source, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const [packed] = Object.values(JSON.parse(npm(['pack', '--json', source], folder)));
  contents = packed.files.map(({ path }) => path);
  const installed = join(folder, 'installed');
  const { packages } = JSON.parse(fs.readFileSync(join(repository, 'package-lock.json'), 'utf8'));
  for (const [path, { dev, devOptional }] of Object.entries(packages)) {
    if (path !== '' && !dev && !devOptional)
      fs.cpSync(join(repository, path), join(installed, path), { recursive: true });
  }
  fs.writeFileSync(join(installed, 'package.json'), '{}');
  npm(['install', join(folder, packed.filename)], installed);
});

afterAll(() => fs.rmSync(folder, { recursive: true, force: true }));

const assurance = `import { defineAssurance, eventually } from 'assure-preflight';
export default defineAssurance({
  check: ({ $ }) => $\`test -f seed\`,
  async fix({ $, provide }): Promise<void> {
    await eventually(() => $\`touch seed\`, { within: '1s' });
    provide({ SEEDED: 1 });
  },
});`;

const types = `import { defineAssurance, defineConfig, defineTask, runGate } from 'assure-preflight';
import { persona } from 'assure-preflight/cucumber';
defineTask({ run: ({ $ }) => $\`true\` });
export const password: string = persona<{ password: string }>('customer').password;
export const code: Promise<number> = runGate({ fix: false }).then(({ exitCode }) => exitCode);
// @ts-expect-error A string is no verdict.
defineAssurance({ check: () => 'yes' });
// @ts-expect-error A mistyped key.
defineConfig({ assurances: { a: { check: 'true', need: [] } } });
// @ts-expect-error So $ is not of type any.
defineTask({ run: ({ $ }) => $.nonsense });`;

test('the tarball has the product and nothing else', () => {
  expect(contents.filter((path) => !/^(bin|dist|docs)\//.test(path)).sort()).toEqual([
    'CHANGELOG.md',
    'LICENSE',
    'README.md',
    'package.json',
  ]);
  expect(contents).toEqual(
    expect.arrayContaining(['dist/schema.json', 'dist/THIRD-PARTY-LICENSES.txt']),
  );
});

describe.for([
  ['module', 'await import', 'nodenext'],
  ['commonjs', 'require', 'node16'],
])('installed in a %s project', ([type, load, module]) => {
  const installed = shared(() => {
    const app = cucumberProject({
      'package.json': { type },
      'assure/assure_seed.ts': assurance,
      'features/a.feature': feature({ one: 'seed exists' }),
      'types.ts': types,
      'tsconfig.json': {
        compilerOptions: {
          strict: true,
          noEmit: true,
          // TypeScript's own libraries. Our declarations are still checked.
          skipDefaultLibCheck: true,
          module,
          types: ['node'],
        },
      },
      'api.js': `(async () => {
        const [main, cucumber] = [${load}('assure-preflight'), ${load}('assure-preflight/cucumber')];
        const { exitCode, suites } = await main.runTests({ workers: 1 });
        console.log(JSON.stringify({ main: Object.keys(main).sort(), cucumber: Object.keys(cucumber).sort(), exitCode, testCount: suites[0].tests.length }));
      })();`,
    });
    fs.unlinkSync(app.path('node_modules/assure-preflight'));
    fs.cpSync(join(folder, 'installed/node_modules'), app.path('node_modules'), {
      recursive: true,
      verbatimSymlinks: true,
    });
    return app;
  });
  const gated = shared(async () => {
    const app = await installed();
    const job = await app.spawn('sh', [
      '-c',
      'npx --offline --no assure && npx --offline --no assure test',
    ]).done;
    return { app, job };
  });

  test('it runs the main job', async () => {
    const { job } = await gated();
    expect({ code: job.code, output: job.output }).toEqual({
      code: 0,
      output: expect.stringMatching(/seed +fixed[^]*1 passed/),
    });
  });

  test('its API runs the tests, and exports only what is promised', async () => {
    const { app } = await gated();
    const { output } = await app.spawn(process.execPath, ['api.js']).done;
    expect(JSON.parse(output)).toEqual({
      main: ['defineAssurance', 'defineConfig', 'defineTask', 'eventually', 'runGate', 'runTests'],
      cucumber: ['event', 'persona', 'trigger'],
      exitCode: 0,
      testCount: 1,
    });
  });

  test('it has types', async () => {
    const app = await installed();
    const tsc = await app.spawn(process.execPath, [
      join(repository, 'node_modules/typescript/bin/tsc'),
    ]).done;
    expect({ code: tsc.code, output: tsc.output }).toEqual({ code: 0, output: '' });
  });
});

test.runIf(hasPostgres())('it runs shards, each on a private database', async () => {
  const url = `postgres://app:secret@localhost:${await freePort()}/shop`;
  const spec = `require('node:test')('has the table to itself', async () => {
    const { rows } = await require('./db.cjs')(
      "insert into items values (1) returning current_setting('port') as port");
    require('node:fs').appendFileSync(process.env.PORTS_LOG, rows[0].port + '\\n');
  });`;
  const app = project({
    '.assurerc.json': {
      databases: { db: { replaces: url, migrate: 'node migrate.cjs' } },
      suites: { main: { runner: 'node', files: ['*.spec.cjs'], shards: 2, sandbox: true } },
    },
    'db.cjs': `module.exports = async (sql) => {
      const client = new (require('pg').Client)('${url}');
      await client.connect();
      return client.query(sql).finally(() => client.end());
    };`,
    'migrate.cjs': `require('./db.cjs')('create table items (id int primary key)');`,
    'a.spec.cjs': spec,
    'b.spec.cjs': spec,
  });
  app.remove('node_modules');
  fs.symlinkSync(join(folder, 'installed/node_modules'), app.path('node_modules'), 'junction');
  const env = { PORTS_LOG: app.path('../ports.log'), ASSURE_DATABASES_DIR: app.path('..') };
  // As root, the server runs as another user, who must get through to its data.
  fs.chmodSync(app.path('..'), 0o711);
  const args = ['test', '--stop', '--json'];
  const { code, stdout, output } = await app.spawn(app.path('node_modules/.bin/assure'), args, {
    env,
  }).done;
  expect(code, output).toBe(0);
  expect({
    tests: testsOf(JSON.parse(stdout)).map(({ status }) => status),
    servers: new Set(app.lines('../ports.log')).size,
  }).toEqual({ tests: ['passed', 'passed'], servers: 2 });
});
