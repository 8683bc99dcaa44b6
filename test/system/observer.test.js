// The observer, inside real Node processes.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join, relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { changesIn } from '../../src/system/observer/changes.ts';
import { readObservations } from '../../src/system/observer/observations.ts';
import { observerVariables } from '../../src/system/observer/variables.ts';
import { project, repository } from '../support/project.js';
import { shared } from '../support/scope.js';

/** A project whose commands run as a service's would. */
function observed(files, { env = {}, packages } = {}) {
  const app = project(files, { folder: "ann's shop", packages });
  const folder = app.path('../the record');
  const added = observerVariables(folder, { ...app.env, ...env });
  const start = (command) => app.spawn('sh', ['-c', command], { env: { ...env, ...added } });
  const seen = (command) => readObservations(folder, command);
  return Object.assign(app, {
    folder,
    start,
    seen,
    async sh(command) {
      const run = await start(command).done;
      expect(run.code, run.output).toBe(0);
      return run;
    },
    paths: (kind) => [...seen()[kind].keys()].map((path) => relative(app.root, path)),
    changes: () =>
      Object.fromEntries(
        changesIn(seen()).map(({ path, change }) => [relative(app.root, path), change]),
      ),
  });
}

describe('a file counts as read', () => {
  const ways = {
    'required.cjs': 'require(file)',
    'required.json': 'require(file)',
    'required.mjs': 'require(file)',
    'imported.mjs': 'await import(file)',
    'imported.cjs': 'await import(file)',
    'imported.json': `await import(file, { with: { type: 'json' } })`,
    'addon.node': 'try { require(file) } catch {}',
    sync: `fs.readFileSync(file, 'utf8')`,
    named: 'readFileSync(file)',
    namedPromise: 'await readFile(file)',
    callback: 'await new Promise((done) => fs.readFile(file, done))',
    promisified: 'await promisify(fs.readFile)(file)',
    stream: `await once(fs.createReadStream(file).resume(), 'close')`,
    handle: 'await (await fs.promises.open(file)).close()',
    numericFlags: 'fs.openSync(file, fs.constants.O_RDONLY)',
    url: 'fs.readFileSync(new URL(file, import.meta.url))',
    buffer: 'fs.readFileSync(Buffer.from(file))',
    blob: 'await fs.openAsBlob(file)',
    copied: `fs.copyFileSync(file, 'copy')`,
    'tree/leaf': `fs.cpSync('tree', 'other tree', { recursive: true })`,
    loadedEnv: 'process.loadEnvFile(file)',
    thread: 'await inThread(file, {})',
    threadWithEnv: 'await inThread(file, { env: {} })',
    threadWithFlags: 'await inThread(file, { execArgv: [] })',
    childWithEnv: `await once(spawn(process.execPath, ['read.cjs', file], { env: {} }), 'exit')`,
    syncChildWithEnv: `execFileSync(process.execPath, ['read.cjs', file], { env: { NODE_OPTIONS: '--no-warnings' } })`,
    shellWithOptions: 'execSync(`NODE_OPTIONS=--no-warnings node read.cjs ${file}`)',
    besideAFake: `const { openSync, statSync } = fs; fs.openSync = fs.statSync = null;
      readFileSync(file, 'utf8'); Object.assign(fs, { openSync, statSync })`,
  };
  const run = shared(async () => {
    const app = observed({
      ...Object.fromEntries(Object.keys(ways).map((file) => [file, '{}'])),
      flagEnv: '',
      unused: '',
      'read.cjs': `require('fs').readFileSync(process.argv[2])`,
      'main.mjs': `import fs, { readFileSync } from 'node:fs';
        import { readFile } from 'node:fs/promises';
        import { execFileSync, execSync, spawn } from 'node:child_process';
        import { once } from 'node:events';
        import { createRequire } from 'node:module';
        import { promisify } from 'node:util';
        import { Worker } from 'node:worker_threads';
        const require = createRequire(import.meta.url);
        const inThread = (file, options) => once(new Worker('./read.cjs', { argv: [file], ...options }), 'exit');
        ${Object.entries(ways)
          .map(([file, code]) => `{ const file = './${file}'; ${code} }`)
          .join('\n')}
        process.kill(process.pid, 'SIGKILL');`,
    });
    const { signal, output } = await app.start('exec node --env-file flagEnv main.mjs').done;
    expect(signal, output).toBe('SIGKILL');
    return app;
  });

  test.for(['main.mjs', 'flagEnv', ...Object.keys(ways)])('as %s', async (file) => {
    expect((await run()).paths('read')).toContain(file);
  });

  test('only if it was', async () => {
    const app = await run();
    expect(app.paths('read')).not.toContain('unused');
    expect(app.seen().unobserved).toEqual([]);
    expect(app.changes()).toEqual({});
  });
});

test('what a process used is compared with what is there now', async () => {
  const app = observed({
    'package.json': {},
    'edited.txt': 'one',
    'tool.sh': '',
    'gone.txt': '',
    flag: '',
    'defaults.json': {},
    'settings.json': {},
    'routes/a.js': '',
    'v1.js': '',
    'v2.js': '',
    'main.js': `const fs = require('fs');
      for (const file of ['edited.txt', 'tool.sh', 'gone.txt']) fs.readFileSync(file);
      for (const file of ['flag', 'local.json', '/proc/self/stat', '/dev/null']) fs.existsSync(file);
      try { fs.writeFileSync('defaults.json', '{}', { flag: 'wx' }); } catch {}
      try { require('./override'); } catch {}
      import('./late.mjs').catch(() => {});
      require('./defaults.json'), require('./settings'), require('./current');
      fs.readdirSync('routes');
      fs.existsSync('data'), fs.mkdirSync('data/uploads', { recursive: true }), fs.readdirSync('data');
      fs.existsSync('data/db'), fs.writeFileSync('data/draft', ''), fs.renameSync('data/draft', 'data/db');
      fs.readFileSync('data/db'), fs.appendFileSync('data/db', 'more');`,
  });
  fs.symlinkSync('v1.js', app.path('current.js'));
  await app.sh('node main.js');
  expect(app.changes()).toEqual({});
  expect([...app.seen().found].filter((path) => /^\/(proc|dev)/.test(path))).toEqual([]);

  const added = ['local.json', 'override.js', 'late.mjs', 'settings.js', 'routes/b.js'];
  app.write(Object.fromEntries([...added, 'unrelated.js'].map((file) => [file, ''])));
  app.write({ 'edited.txt': 'two', 'defaults.json': [], 'package.json': { type: 'module' } });
  fs.chmodSync(app.path('tool.sh'), 0o755);
  for (const file of ['gone.txt', 'flag', 'current.js']) app.remove(file);
  fs.symlinkSync('v2.js', app.path('current.js'));
  const changed = ['edited.txt', 'tool.sh', 'defaults.json', 'package.json', 'current.js'];
  expect(app.changes()).toEqual({
    ...Object.fromEntries(added.map((file) => [file, 'added'])),
    ...Object.fromEntries(changed.map((file) => [file, 'changed'])),
    'gone.txt': 'removed',
    flag: 'removed',
  });
});

test('a folder that a process lists in order to watch it is no input of that process', async () => {
  const app = observed({
    'reports/old': '',
    'routes/a': '',
    'watcher.js': `const fs = require('fs');
      for (const folder of ['reports', 'routes'])
        fs.readdirSync(folder).map((name) => fs.statSync(folder + '/' + name)), fs.watch(folder).close();`,
    'server.js': `require('fs').readdirSync('routes')`,
  });
  await app.sh('node watcher.js; node server.js');
  app.remove('reports/old');
  app.write({ 'reports/new': '', 'routes/b': '' });
  expect(app.changes()).toEqual({ 'routes/b': 'added' });
});

test('of two processes that read a file, the first says what it was', async () => {
  const app = observed({ 'main.js': '// one' });
  await app.sh('node main.js; echo // other > main.js; node main.js');
  expect(app.changes()).toEqual({ 'main.js': 'changed' });
});

test('installed packages count by their install, but linked and generated ones by their files', async () => {
  const app = observed({
    'node_modules/.package-lock.json': {},
    'node_modules/@prisma/client/index.js': `require('.prisma/client')`,
    'node_modules/.prisma/client/index.js': '',
    'node_modules/.cache/entry': '',
    '../lib/index.js': '',
    '../lib/data.txt': '',
    'main.js': `require('@prisma/client'), require('lib');
      for (const file of ['lib/data.txt', '.cache/entry']) require('fs').readFileSync('node_modules/' + file);`,
  });
  fs.symlinkSync('../../lib', app.path('node_modules/lib'));
  await app.sh('node main.js');
  expect({ read: app.paths('read').sort(), packages: app.seen().packageFolders }).toEqual({
    read: [
      '../lib/data.txt',
      '../lib/index.js',
      'main.js',
      'node_modules/.package-lock.json',
      'node_modules/.prisma/client/index.js',
    ],
    packages: [app.path('node_modules')],
  });
});

test.for([
  ['tsx', 'node node_modules/tsx/dist/cli.mjs main.mts'],
  ['an npm script with its own NODE_OPTIONS', 'npm start'],
  ['node --test', 'node --test --import tsx main.mts'],
])('sources are seen behind %s', async ([, command]) => {
  const app = observed(
    {
      'package.json': { scripts: { start: 'NODE_OPTIONS="--import tsx" node main.mts' } },
      '.npmrc': 'update-notifier=false',
      'main.mts': `import './cart.js';`,
      'cart.ts': 'export const total: number = 1;',
    },
    { packages: ['tsx'] },
  );
  await app.sh(command);
  expect(app.paths('read')).toEqual(expect.arrayContaining(['main.mts', 'cart.ts']));
  expect(app.seen(command).unobserved).toEqual([]);
});

test('other programs are listed, with their arguments and folder', async () => {
  const app = observed({
    'sub/a': '',
    'main.js': `const { execSync, spawn, spawnSync } = require('child_process');
      spawn('cat', ['a'], { cwd: 'sub' }), execSync('true "b"'), spawnSync('node', ['-e', '0']);`,
  });
  await app.sh('node main.js');
  expect(app.seen().programs).toEqual([
    { file: expect.stringMatching(/\/cat$/), args: ['a'], cwd: app.path('sub') },
    { file: '/bin/sh', args: ['-c', 'true "b"'], cwd: app.root },
  ]);
  expect(app.seen().processes).toHaveLength(2);
});

describe('a program cannot tell', () => {
  const probe = `const fs = require('fs'), cp = require('child_process'), util = require('util');
    const threads = require('worker_threads');
    debugger;
    const shapes = [fs, fs.promises, fs.realpath, cp, threads].flatMap((owner) =>
      Object.values(owner).filter((one) => typeof one === 'function')
        .map((one) => [one.name, one.length, Reflect.ownKeys(one).map(String)]));
    const errors = [() => fs.readFileSync('none'), () => fs.statSync({}), () => fs.openSync('a\\0'),
      () => require('./none'), () => cp.spawnSync(1), () => cp.execFileSync('none', []),
      () => cp.spawnSync('true', [], 'bad'), () => new threads.Worker(1)]
      .map((call) => { try { call(); } catch ({ code, message }) { return [code, message]; } });
    const { NODE_OPTIONS, PATH, 'db:host': host } = process.env;
    const given = cp.execSync('cat', { input: 'piped', encoding: 'utf8' });
    util.promisify(fs.exists)('probe.js').then((exists) => console.log(JSON.stringify(
      { shapes, errors, NODE_OPTIONS, PATH, host, given, exists, title: process.title }, null, 1)));`;

  test.for([
    ['by functions, errors or variables', 'env db:host=one node probe.js', {}],
    ['under its own NODE_OPTIONS', 'node probe.js', { NODE_OPTIONS: '--title=shop' }],
    ["under an env file's NODE_OPTIONS", 'node --env-file=.env probe.js', {}],
    ['under the inspector', 'node --inspect=127.0.0.1:0 probe.js', {}],
  ])('%s', async ([, command, env]) => {
    const app = observed({ 'probe.js': probe, '.env': 'NODE_OPTIONS=--title=file' }, { env });
    const plain = await app.spawn('sh', ['-c', command], { env }).done;
    expect((await app.sh(command)).stdout).toBe(plain.stdout);
    expect(app.paths('read')).toContain('probe.js');
  });

  test('by its coverage', async () => {
    const app = observed({ 'main.js': 'function a() {} function b() {} a(), a();' });
    await app.sh('NODE_V8_COVERAGE=coverage node main.js');
    const [report] = fs.readdirSync(app.path('coverage'));
    const { result } = JSON.parse(app.read(`coverage/${report}`));
    expect(result.find(({ url }) => url.endsWith('/main.js')).functions.slice(1)).toMatchObject([
      { functionName: 'a', ranges: [{ count: 2 }] },
      { functionName: 'b', ranges: [{ count: 0 }] },
    ]);
  });
});

describe('the result says that a process went unseen', () => {
  const main = `require('fs').readFileSync('main.js'); require('child_process').execSync('node -e 0')`;
  const flag = process.allowedNodeEnvironmentFlags.has('--permission')
    ? '--permission'
    : '--experimental-permission';

  test.for([
    ['when the record is removed', 'rm -r "$ASSURE_OBSERVER"; node main.js', 'is lost'],
    ['when the record cannot grow', `trap '' XFSZ; ulimit -f 0; node main.js`, 'is lost'],
    ['under the permission model', `node ${flag} --allow-fs-read="$PWD" empty.js`, 'permission'],
    ['under env -i', `env -i '${process.execPath}' main.js || true`, 'of its own'],
    ['with a full path to Node', `NODE_OPTIONS= '${process.execPath}' main.js`, 'of its own'],
  ])('%s, and the process runs on', async ([, command, reason]) => {
    const app = observed({ 'main.js': main, 'empty.js': '' });
    await app.sh(command);
    expect(app.seen(command).unobserved).toEqual([expect.stringContaining(reason)]);
  });

  test('when assure is uninstalled under a service, whose children still start', () => {
    const app = project({
      'main.js': `require('fs').rmSync('dist', { recursive: true });
        require('child_process').execSync('node -e 0');`,
    });
    const preload = 'dist/lib/observer.cjs';
    fs.cpSync(join(repository, preload), app.path(preload));
    const { ASSURE_OBSERVER } = observerVariables(app.path('record'), app.env);
    const env = { ...app.env, ASSURE_OBSERVER, NODE_OPTIONS: `--require="${app.path(preload)}"` };
    execFileSync(process.execPath, ['main.js'], { cwd: app.root, env });
    expect(readObservations(ASSURE_OBSERVER).unobserved).toEqual([
      expect.stringContaining('assure was removed'),
    ]);
  });

  test('when there was no Node', async () => {
    const app = observed({});
    await app.sh('true');
    expect(app.seen()).toMatchObject({ version: 1, processes: [], unobserved: [] });
  });
});
