import { execFileSync } from 'node:child_process';
import { symlinkSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { freePort, isAlive } from '../support/machine.js';
import { shared, testFields } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';
import { answering, sameMachine, server, site, suiteOf } from './site.js';

const restarted = (why) => `fixed: restarted \`exec node server.cjs\`: ${why}`;
const told = ({ status, message }) => (status === 'held' ? status : `${status}: ${message}`);

describe('a warm service, with no inputs in its config', () => {
  const run = shared(async () => {
    const app = site(
      {
        envFile: 'vars.env',
        environments: { other: { fix: true } },
        suites: { e2e: { command: 'true {files}', files: ['e2e/*.js'] } },
      },
      { 'vars.env': 'API_TOKEN=first-secret', 'e2e/a.js': '' },
    );
    const after = async (files, args) => {
      app.write(files);
      return told(await app.api(args));
    };
    await app.run();
    utimesSync(app.path('server.cjs'), 1, 1);
    const unrelated = { 'e2e/a.js': '1', 'src/a.test.js': '', 'README.md': '', 'dist/a.js': '' };
    return {
      'tests, docs, ignored files and a touch': await after(unrelated),
      'an edit where fixing is off': await after(answering('second'), ['--no-fix']),
      'an edit': await after({}),
      'what it serves then': await app.served(),
      'a new file': await after({ 'views/home.ejs': '' }),
      'a variable': await after({ 'vars.env': 'API_TOKEN=second-secret' }),
      'its record': /-secret/.test(app.read('.assure/services/api.json')),
      'no change': await after({}),
      'its processes': app.lines('pids').map(isAlive),
    };
  });
  testFields('after %s', run, {
    'tests, docs, ignored files and a touch': 'held',
    'an edit where fixing is off':
      'unmet: it is stale: src/answer.cjs changed (not fixed: fixing is off)',
    'an edit': restarted('src/answer.cjs changed'),
    'what it serves then': 'second',
    'a new file': restarted('views/home.ejs was added'),
    'a variable': restarted('API_TOKEN changed'),
    'its record': false,
    'no change': 'held',
    'its processes': [false, false, false, true],
  });
});

test('it is restarted for another --env on the same port', async () => {
  const env = { PORT: String(await freePort()) };
  const app = site({ env, api: { ports: undefined }, environments: { other: { fix: true } } });
  await app.run();
  expect(told(await app.api(['--env', 'other']))).toBe(restarted('it was started with no --env'));
});

test.for(['api', 'a-longer-name'])(
  'what is built in ../%s, which the command names, counts',
  async (name) => {
    const built = `../${name}/dist`;
    const app = site(
      { api: { fix: { start: `exec node ${built}/server.cjs` } } },
      {
        [`../${name}/.gitignore`]: 'dist\n',
        [`${built}/server.cjs`]: server,
        [`${built}/src/answer.cjs`]: "module.exports = 'first';",
      },
    );
    await app.run();
    app.write({ [`${built}/src/answer.cjs`]: "module.exports = 'second';" });
    expect((await app.api()).message).toContain(`${built}/src/answer.cjs changed`);
    expect(await app.served()).toBe('second');
  },
);

test('with inputs, only they and the outputs of the tasks that it needs count', async () => {
  const app = site(
    {
      api: { inputs: ['server.cjs'], needs: ['build'] },
      tasks: { build: { run: 'mkdir -p dist; cp a.txt dist', outputs: ['dist'] } },
    },
    { 'a.txt': '1' },
  );
  await app.run();
  app.write(answering('second'));
  expect(told(await app.api())).toBe('held');
  app.write({ 'a.txt': '2' });
  expect(told(await app.api())).toBe(restarted('dist/a.txt changed'));
});

test('a restart waits for a suite that relies on the service, and sees what was saved during it', async () => {
  const app = site({ suites: suiteOf('node call.cjs suite') });
  const calls = await switchboard(app);
  const testing = app.start(['test']);
  const suite = await calls.next('suite');
  app.write(answering('second'));
  const waiting = app.start();
  await waiting.printed(/a running suite/);
  expect(await app.served()).toBe('first');
  suite.answer();
  expect(await testing.done).toMatchObject({ code: 0 });
  expect(await waiting.done).toMatchObject({ code: 0 });
  expect(await app.served()).toBe('second');
});

describe('two checkouts', () => {
  const onOnePort = async (api) => {
    const config = { project: 'shop', env: { PORT: String(await freePort()) } };
    const [one, two] = [0, 1].map(() => site({ ...config, api: { ports: undefined, ...api } }));
    sameMachine(one, two);
    await one.run();
    return { one, two };
  };

  test('share a server only while their code is the same', async () => {
    const { one, two } = await onOnePort();
    expect(await two.api()).toMatchObject({
      status: 'held',
      message: `200, started in ${one.root}`,
    });
    two.write(answering('second'));
    const { status, message } = await two.api();
    expect(status).toBe('error');
    for (const part of [one.root, 'assure stop api', '"ports"', '"inputs": []'])
      expect(message).toContain(part);
    expect(await one.served()).toBe('first');
  });

  test('share one with `inputs: []` whatever their code', async () => {
    const { two } = await onOnePort({ inputs: [] });
    two.write(answering('second'));
    expect((await two.api()).status).toBe('held');
  });

  test('each have their own with `ports`, which stay the same', async () => {
    const [one, two] = [site({ project: 'shop' }), site({ project: 'shop' }, answering('second'))];
    sameMachine(one, two);
    await Promise.all([one.run(), two.run()]);
    expect({ one: await one.served(), two: await two.served() }).toEqual({
      one: 'first',
      two: 'second',
    });
    const port = one.read('port');
    await one.run(['stop']);
    await one.run();
    expect(one.read('port')).toBe(port);
  });
});

test('the real environment overrides a port', async () => {
  const app = site();
  const PORT = String(await freePort());
  await app.run([], { env: { PORT } });
  expect(app.read('port')).toBe(PORT);
});

test('a server that assure did not start is refused, unless `reuse` is true or there are no inputs', async () => {
  const env = { PORT: String(await freePort()) };
  const app = site();
  app.spawn(process.execPath, ['server.cjs'], { env });
  await expect.poll(() => app.exists('port')).toBe(true);
  expect(await app.api([], { env })).toMatchObject({
    status: 'error',
    message: expect.stringContaining('"fix.reuse" to true'),
  });
  for (const api of [{ fix: { start: 'node server.cjs', reuse: true } }, { inputs: [] }]) {
    expect(await site({ api }).api([], { env })).toMatchObject({
      status: 'held',
      message: '200, not started by assure',
    });
  }
});

test('a check that cannot run does not cost a healthy service', async () => {
  const app = site({ api: { check: 'sh check.sh' } }, { 'check.sh': 'test -e port' });
  await app.run();
  app.write({ 'check.sh': 'tesst -e port' });
  expect((await app.api()).status).toBe('error');
  expect(app.lines('pids').map(isAlive)).toEqual([true]);
});

test('a linked folder that is named like a script is part of the source', async () => {
  const app = site({}, { '../chart/index.js': '1' });
  symlinkSync(app.path('../chart'), app.path('chart.js'));
  await app.api();
  app.write({ '../chart/index.js': '2' });
  expect((await app.api()).message).toContain('chart.js/index.js changed');
});

test("a git hook's variables do not change what counts as source", async () => {
  const app = site({}, { '../other/elsewhere.js': '' });
  execFileSync('sh', ['-c', 'git init -q && git add -A'], { cwd: app.path('../other') });
  await app.api();
  const env = { GIT_DIR: app.path('../other/.git'), GIT_WORK_TREE: app.path('../other') };
  expect((await app.api([], { env })).status).toBe('held');
});
