// What counts as a change for a service that lists no inputs.
import { execFileSync } from 'node:child_process';
import { chmodSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { shared, testFields } from '../support/scope.js';
import { server, site, suiteOf } from './site.js';

/** Why `api` was restarted, or else its status. */
async function why(app, args, options) {
  const { status, message } = await app.api(args, options);
  return /^restarted `.*?`: (.*)/s.exec(message)?.[1] ?? status;
}

describe('a Node server', () => {
  const run = shared(async () => {
    const app = site(
      {
        api: { fix: { start: 'npm start -s' } },
        suites: { e2e: { command: 'true {files}', files: ['e2e/*'] } },
      },
      {
        '.gitignore': 'node_modules\ndist\n.env\nlocal.json\ndata\n',
        'package.json': { scripts: { start: 'node --env-file=.env main.cjs' } },
        'main.cjs': `const fs = require('node:fs');
          ['./dist/app.cjs', 'linked', 'dep', './e2e/mock.cjs', './server.cjs'].forEach((one) => require(one));
          fs.existsSync('local.json');
          fs.mkdirSync('data', { recursive: true });
          fs.writeFileSync('data/state', String(process.pid));
          fs.writeFileSync('cache.json', String(process.pid));`,
        '.env': 'A=1\n',
        'dist/app.cjs': '',
        'e2e/mock.cjs': '',
        'app/.well-known/route.txt': '',
        'node_modules/dep/index.js': '',
        '../linked/index.js': '',
      },
    );
    symlinkSync(app.path('../linked'), app.path('node_modules/linked'));
    const after = (files, env) => (app.write(files), why(app, [], { env }));
    await app.run();
    const redirected = 'node node_modules/assure-preflight/bin/assure.js --json > out.json';
    await app.spawn('sh', ['-c', redirected]).done;
    return {
      'its own data, redirected output, a comment in .env, the same build and another terminal':
        await after(
          {
            '.env': '# note\nA=1 # one\n',
            'dist/app.cjs': '',
            'dist/unused.cjs': '',
            'data/more': '',
          },
          { TERM: 'other', TMUX_PANE: '%9', npm_lifecycle_event: 'test', GITHUB_ACTION: 'step' },
        ),
      'an ignored build': await after({ 'dist/app.cjs': '1' }),
      'a linked package': await after({ '../linked/index.js': '1' }),
      'a mock among the tests': await after({ 'e2e/mock.cjs': '1' }),
      'a file that it looked for': await after({ 'local.json': '{}' }),
      'a file in a hidden folder': await after({ 'app/.well-known/route.txt': '1' }),
      'a value in .env': await after({ '.env': 'A=2\n' }),
      'an install': await after({ 'node_modules/.package-lock.json': '{}' }),
      'a real variable': await after({}, { FEATURE: 'on' }),
    };
  });
  testFields('after %s', run, {
    'its own data, redirected output, a comment in .env, the same build and another terminal':
      'held',
    'an ignored build': 'dist/app.cjs changed',
    'a linked package': '../linked/index.js changed',
    'a mock among the tests': 'e2e/mock.cjs changed',
    'a file that it looked for': 'local.json was added',
    'a file in a hidden folder': 'app/.well-known/route.txt changed',
    'a value in .env': '.env changed',
    'an install': expect.stringMatching(/^the installed packages changed/),
    'a real variable': 'FEATURE was added',
  });
});

test('a report that the tests write restarts nothing, and a tracked file says how to exclude it', async () => {
  const app = site(
    { suites: suiteOf('echo $$ > "report-$$.json"; test ! -e ../more || echo $$ > db.json') },
    { 'db.json': '0' },
  );
  await app.run(['test']);
  app.write({ '../more': '' });
  expect({ report: await why(app, ['test']), tracked: await why(app) }).toEqual({
    report: 'held',
    tracked: 'db.json changed. If runs write it, put "!db.json" in the inputs of api',
  });
});

test('for a program that is not Node, what its command names counts, but not its own data', async () => {
  const app = site(
    {
      api: {
        ports: undefined,
        check: 'kill -0 $(cat data/pid)',
        fix: { start: 'exec dist/serve data' },
      },
    },
    {
      '.gitignore': 'node_modules\ndist\ndata\nlocal.*\n',
      'dist/serve': '#!/bin/sh\necho $$ > $1/pid; exec sleep 600',
      'data/rows': '',
    },
  );
  chmodSync(app.path('dist/serve'), 0o755);
  const after = (files) => (app.write(files), why(app));
  await app.run();
  expect({
    data: await after({ 'data/rows': '1', 'data/more': '' }),
    ignored: await after({ 'conf/local.py': '' }),
    envFile: await after({ 'dist/.env': 'A=1' }),
    program: await after({ 'dist/serve': `${app.read('dist/serve')}\n` }),
  }).toEqual({
    data: 'held',
    ignored: 'conf/local.py was added',
    envFile: 'dist/.env was added',
    program: 'dist/serve changed',
  });
});

test('a server that is reloading itself is waited for, and not restarted', async () => {
  const reloading = `const fs = require('node:fs');
    require('./src/answer.cjs');
    require('node:http').createServer((request, response) => {
      const isDown = fs.existsSync(process.env.DOWN);
      fs.rmSync(process.env.DOWN, { force: true });
      response.writeHead(isDown ? 503 : 200).end();
    }).listen(process.env.PORT, '127.0.0.1');`;
  const app = site({}, { 'server.cjs': reloading });
  app.env.DOWN = app.path('../down');
  await app.run();
  app.write({ 'src/answer.cjs': app.read('src/answer.cjs'), '../down': '' });
  const touched = await why(app, ['--no-fix']);
  app.write({ 'src/answer.cjs': '', '../down': '' });
  expect({ touched, edited: (await app.api(['--no-fix'])).message }).toEqual({
    touched: 'held',
    edited: expect.stringContaining('stale: src/answer.cjs changed'),
  });
});

test('a nested clone counts', async () => {
  const app = site();
  app.write({ 'shared/a.txt': '1' });
  execFileSync('git', ['init', '-q'], { cwd: app.path('shared') });
  await app.run();
  app.write({ 'shared/a.txt': '2' });
  expect(await why(app)).toBe('shared/a.txt changed');
});

test("with inputs, a workspace's script and the version of Node still count", async () => {
  const manifest = (start) => ({ 'api/package.json': { name: 'api', scripts: { start } } });
  const app = site(
    { api: { inputs: ['src'], fix: { start: 'npm -s -w api start' } } },
    { 'package.json': { workspaces: ['api'] }, ...manifest('cd .. && node server.cjs') },
  );
  await app.run();
  app.write(manifest('cd .. && node server.cjs --fast'));
  const script = await why(app);
  app.write({
    '../bin/node': `#!/bin/sh\ntest "$1" != --version || exec echo v99.0.0\nexec '${process.execPath}' "$@"`,
  });
  chmodSync(app.path('../bin/node'), 0o755);
  const node = await why(app, [], { env: { PATH: `${app.path('../bin')}:${app.env.PATH}` } });
  expect({ script, node }).toEqual({
    script: 'a script that it calls changed',
    node: 'the version of Node changed',
  });
});

test('a build that runs after the service, which does not need it, restarts it in the same run', async () => {
  const app = site(
    {
      tasks: { build: { run: 'cp answer.txt dist/answer.cjs', outputs: ['dist'] } },
      suites: suiteOf('true'),
    },
    {
      'server.cjs': server.replace('./src/', './dist/'),
      'dist/answer.cjs': "module.exports = 'old';",
      'answer.txt': "module.exports = 'new';",
    },
  );
  expect({ code: (await app.run(['test'])).code, served: await app.served() }).toEqual({
    code: 0,
    served: 'new',
  });
});

test("a `fix.run` with a `fix.stop` that runs the project's code is restarted", async () => {
  const fix = { run: 'node server.cjs >/dev/null 2>&1 &', stop: 'kill $(tail -n 1 pids)' };
  const app = site(
    { api: { fix, wait: '30s' } },
    { 'dist/a.cjs': '', 'src/answer.cjs': "module.exports = String(require('../dist/a.cjs'));" },
  );
  await app.run();
  const warm = (await app.api()).status;
  app.write({ 'dist/a.cjs': "module.exports = 'built';" });
  expect({ warm, message: (await app.api()).message, served: await app.served() }).toEqual({
    warm: 'held',
    message: expect.stringContaining('dist/a.cjs changed'),
    served: 'built',
  });
});

test('a run inside `assure exec` restarts the service without waiting for its parent', async () => {
  const app = site({ suites: suiteOf('true') });
  const inner = `echo "module.exports = 'made';" > src/answer.cjs && node node_modules/assure-preflight/bin/assure.js test`;
  const { code } = await app.run(['exec', '--', 'sh', '-c', inner]);
  expect({ code, served: await app.served() }).toEqual({ code: 0, served: 'made' });
});
