// What only some of the runners have.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runnerProject, runners, versionOf } from '../../runners/dialects.js';
import { has } from '../../support/machine.js';
import { project, repository } from '../../support/project.js';
import { watching } from '../../support/watch.js';

// A copy of assure needs these, to run the gate.
const libraries = Object.keys(
  JSON.parse(readFileSync(join(repository, 'package.json'))).dependencies,
);
const runs = (runner) => runners.includes(runner);

describe.runIf(runs('playwright'))('playwright', () => {
  const more = `projects: [
    { name: 'login', testMatch: /login/ },
    { name: 'one', testIgnore: /login/, dependencies: ['login'] },
    { name: 'two', testIgnore: /login/, dependencies: ['login'] }]`;
  const login = `it('logs in', () => { note('login'); if (process.env.LOCKED) throw new Error('locked out'); });`;
  const cart = `it('adds', () => note('adds'));`;

  test('a set-up project runs once, also for one test', async () => {
    const run = await runnerProject('playwright', { login, cart }, { more }).test([
      '--name',
      'adds',
    ]);
    expect(run).toMatchObject({ code: 0, ran: ['adds', 'adds', 'login'] });
    expect(run.result.suites[0].tests.map(({ id }) => id).slice(1)).toEqual([
      'tests/cart.test.js:2 [one]',
      'tests/cart.test.js:2 [two]',
    ]);
  });

  test('a failed set-up project leaves its dependants not run', async () => {
    const app = runnerProject('playwright', { login, cart }, { more });
    expect(await app.test([], { env: { LOCKED: '1' } })).toMatchObject({
      code: 1,
      statuses: { 'logs in': 'failed', adds: 'not-run' },
    });
  });

  const layered = (first) =>
    runnerProject(
      'playwright',
      { login: first, cart },
      { more, config: { assurances: { seed: { onDemand: true, check: 'false' } } } },
    );

  test('a selected test runs though only unselected ones depend on its project', async () => {
    const run = await layered(`it('a @smoke', () => { throw new Error('red'); });`).test([
      '--tags',
      '@smoke',
    ]);
    expect(run).toMatchObject({ code: 1, statuses: { 'a @smoke': 'failed' }, ran: [] });
  });

  test("a set-up test's @needs closes the gate", async () => {
    expect((await layered(`it('a @needs:seed', () => {});`).test()).code).toBe(3);
  });

  test('a set-up test that --tags leaves out is exit 2', async () => {
    const app = layered(`it('a @destructive', () => note('wiped'));`);
    expect(await app.test(['--tags', 'not @destructive'])).toMatchObject({ code: 2, ran: [] });
  });

  test('--tags tells apart the tests of one line', async () => {
    const a = `for (const tag of ['@safe', '@destructive']) it('a ' + tag, () => note(tag));`;
    const run = await runnerProject('playwright', { a }).test(['--tags', 'not @destructive']);
    expect(run).toMatchObject({ code: 0, ran: ['@safe'] });
  });

  test('a serial group stays in one shard', async () => {
    const serial = `describe.serial('s', () => { it('a', () => note('a')); it('b', () => note('b')); });\nit('c', () => note('c'));`;
    const app = runnerProject('playwright', { serial, cart }, { more: 'fullyParallel: true' });
    const { ran } = await app.test(['--shard', '1/2']);
    expect(ran.filter((name) => name === 'a' || name === 'b')).toEqual(['a', 'b']);
  });

  test('a lock fails a test that is not ours, before it runs', async () => {
    const app = runnerProject('playwright', {});
    app.write({
      'tests/a.test.js': `require('@playwright/test').test('a', { tag: '@lock:db' }, () => {});`,
    });
    expect((await app.test()).byTitle.a).toMatchObject({
      status: 'failed',
      message: expect.stringContaining("'assure-preflight/playwright'"),
    });
  });

  test('our page links to a trace', async () => {
    const app = runnerProject(
      'playwright',
      { a: `it('a', () => { throw new Error('no'); });` },
      { more: `use: { trace: 'on' }` },
    );
    const { byTitle } = await app.test(['--html', 'ours/report.html']);
    const { path } = byTitle.a.attachments.find(({ name }) => name === 'trace');
    expect(app.exists(path)).toBe(true);
    expect(app.read('ours/report.html')).toContain(`href="./../${path}"`);
  });
});

describe.runIf(runs('vitest'))('vitest', () => {
  const [major, minor] = versionOf('vitest').split('.').map(Number);

  test.runIf(major > 4 || (major === 4 && minor > 0))(
    'its own tags select, and claim',
    async () => {
      const a = `it('a', { tags: ['uses:customer'] }, () => note(persona('customer').id)); it('b', () => note('b'));`;
      const config = { pools: { customer: { members: [{ id: 'ann' }] } } };
      const app = runnerProject(
        'vitest',
        { a },
        { config, more: `tags: [{ name: 'uses:customer' }]` },
      );
      expect(await app.test(['--tags', '@uses:customer'])).toMatchObject({ code: 0, ran: ['ann'] });
    },
  );

  test.skipIf(major === 3 && minor < 2)('each of its projects has a result', async () => {
    const more = `projects: [{ test: { name: 'one' } }, { test: { name: 'two', pool: 'threads' } }]`;
    const app = runnerProject('vitest', { a: `it('a @lock:db', () => note('a'));` }, { more });
    const { code, result } = await app.test();
    expect({ code, ids: result.suites[0].tests.map(({ id }) => id) }).toEqual({
      code: 0,
      ids: ['tests/a.test.js [one] › a @lock:db', 'tests/a.test.js [two] › a @lock:db'],
    });
  });
});

describe.for(['vitest', 'jest'].filter(runs))('%s', (runner) => {
  test('-u after -- updates snapshots', async () => {
    const app = runnerProject(runner, {
      a: `it('a', ${runner === 'vitest' ? '({ expect })' : '()'} => { expect('new').toMatchSnapshot(); });`,
    });
    await app.test(['--', '-u']);
    expect(app.read('tests/__snapshots__/a.test.js.snap')).toContain('new');
  });
});

describe.for(['playwright', 'vitest', 'jest'].filter(runs))(
  'assure-preflight/setup in %s',
  (runner) => {
    const gated = () => {
      const check =
        'echo checked >> gate.log; test -z "$CLOSED" && echo TOKEN=given >> "$ASSURE_OUTPUT"';
      const config = { assurances: { login: { check } } };
      const app = runnerProject(
        runner,
        { a: `it('a', () => note(process.env.TOKEN));` },
        { config, copied: true },
      );
      for (const name of libraries) {
        const link = app.path(`node_modules/assure-preflight/node_modules/${name}`);
        mkdirSync(dirname(link), { recursive: true });
        symlinkSync(join(repository, 'node_modules', name), link, 'junction');
      }
      const file = {
        playwright: 'playwright.config.js',
        vitest: 'vitest.config.mjs',
        jest: 'jest.config.json',
      }[runner];
      app.write({ [file]: app.read(file).replace(/\.\/setup\.[cm]js/, 'assure-preflight/setup') });
      return app;
    };

    test("runs the gate for the runner's own command", async () => {
      const app = gated();
      const { code } = await app.plain();
      expect({ code, ran: app.lines('ran.log') }).toEqual({ code: 0, ran: ['given'] });
    });

    test('starts no test at a closed gate', async () => {
      const app = gated();
      app.env.CLOSED = '1';
      const { code, output } = await app.plain();
      expect({ code, ran: app.lines('ran.log') }).toEqual({ code: 1, ran: [] });
      expect(output).toContain('Gate closed');
    });

    test('does nothing under assure', async () => {
      const app = gated();
      await app.test();
      expect(app.lines('gate.log')).toEqual(['checked']);
    });
  },
);

test('a version that cannot be steered runs as one command, and says so', async () => {
  const app = project({
    '.assurerc.json': { suites: { unit: { runner: 'vitest' } } },
    'node_modules/vitest/package.json': { version: '1.6.0', bin: { vitest: 'cli.js' } },
    'node_modules/vitest/cli.js':
      'console.log(process.argv.slice(2).join(" ")); process.exitCode = 7;',
  });
  const { code, output } = await app.run(['test', '--', '-u']);
  expect({ code, output }).toEqual({
    code: 1,
    output: expect.stringMatching(/this project has 1\.6\.0[^]*\nrun -u\n/),
  });
  app.write({ 'a.test.js': `it('a @needs:mail', () => {});` });
  expect(await app.run(['test'])).toMatchObject({
    code: 2,
    output: expect.stringContaining('cannot honour @needs:mail in a.test.js'),
  });
});

test.for(['vitest', 'jest', 'mocha', 'node'].filter(runs))(
  "%s holds a lease through the file's own afterEach",
  async (runner) => {
    const imports = {
      vitest: `import { afterEach } from 'vitest';`,
      node: `const { afterEach } = require('node:test');`,
    };
    const a = `${imports[runner] ?? ''} afterEach(() => note(persona('customer').id));
      it('pays @uses:customer', () => {});`;
    const config = { pools: { customer: { members: [{ id: 'ann' }] } } };
    expect(await runnerProject(runner, { a }, { config }).test()).toMatchObject({
      code: 0,
      ran: ['ann'],
    });
  },
);

test.for(['vitest', 'mocha'].filter(runs))(
  "--name keeps the flags of %s's own filter",
  async (runner) => {
    const a = `it('Smoke cart', () => note('smoke')); it('full cart', () => note('full')); it('smoke till', () => note('till'));`;
    const app = runnerProject(runner, { a }, { more: 'testNamePattern: /smoke/i' });
    const own = runner === 'mocha' ? ['--', '--grep', '/smoke/i'] : [];
    expect((await app.test(['--name', 'cart', ...own])).ran).toEqual(['smoke']);
  },
);

test.for(['mocha', 'node'].filter(runs))(
  'a hang under %s fails no file that had passed',
  async (runner) => {
    const files = {
      a: `it('a', () => {});`,
      b: `it('b', () => {});`,
      c: `it('c', () => { for (;;); });`,
    };
    const { result } = await runnerProject(runner, files, { suite: { timeout: '12s' } }).test();
    const ofA = result.suites[0].tests.filter(({ file }) => file === 'tests/a.test.js');
    expect(ofA).toMatchObject([{ status: 'passed' }]);
  },
);

describe.runIf(runs('mocha')).concurrent('mocha', () => {
  test('keeps --tags beside --fgrep in its own parallel mode', async () => {
    const a = `it('cart', () => note('cart')); it('cart @slow', () => note('slow')); it('till', () => note('till'));`;
    const args = ['--tags', 'not @slow', '--', '--parallel', '--jobs=2', '--fgrep', 'cart'];
    expect(await runnerProject('mocha', { a }).test(args)).toMatchObject({
      code: 0,
      ran: ['cart'],
    });
  });

  test('runs a selected file that an unselected one imports', async () => {
    const a = `require('./b.test.js'); it('a', () => note('a'));`;
    const b = `describe('b', () => it('b', () => note('b')));`;
    expect(await runnerProject('mocha', { a, b }).test(['tests/b.test.js'])).toMatchObject({
      code: 0,
      ran: ['b'],
    });
  });

  test('counts no pass in a dry run', async () => {
    const run = await runnerProject('mocha', { a: `it('a', () => {});` }).test(['--', '--dry-run']);
    expect(run.statuses).toEqual({ a: 'skipped' });
  });
});

describe.runIf(runs('node'))('node', () => {
  test('names a file that outlives its tests', async () => {
    const run = runnerProject('node', {
      a: `it('a', () => { setInterval(() => {}, 100); });`,
    }).start(['test']);
    expect(await run.printed(/has not exited/)).toContain('tests/a.test.js has ended its tests');
  });

  test.runIf(parseInt(process.versions.node) >= 22)(
    "a helper's tests belong to the file that calls it",
    async () => {
      const calls = (name) => `require('../shared.cjs')('${name} @lock:db');`;
      const app = runnerProject('node', { a: calls('a'), b: calls('b') });
      app.write({
        'shared.cjs': `module.exports = (name) => require('node:test').it(name, () => {});`,
      });
      const { code, result } = await app.test(['--workers', '2']);
      expect({ code, ids: result.suites[0].tests.map(({ id }) => id) }).toEqual({
        code: 0,
        ids: ['tests/a.test.js › a @lock:db', 'tests/b.test.js › b @lock:db'],
      });
    },
  );

  test("--failed runs the file of a helper's failed test", async () => {
    const b = `it('b', () => { if (!process.env.MENDED) throw new Error('red'); });`;
    const app = runnerProject('node', { a: `require('../shared.cjs')();`, b });
    app.write({
      'shared.cjs': `module.exports = () => require('node:test').it('a', () => { throw new Error('red'); });`,
    });
    await app.test();
    expect(await app.test(['--failed'], { env: { MENDED: '1' } })).toMatchObject({
      code: 1,
      statuses: { a: 'failed', b: 'passed' },
    });
  });

  test('a file that crashes once is flaky under --retry', async () => {
    const a = `if (!fs.existsSync('once')) { fs.writeFileSync('once', ''); process.kill(process.pid, 'SIGKILL'); } it('a', () => {});`;
    expect(await runnerProject('node', { a }).test(['--retry', '1'])).toMatchObject({
      code: 0,
      statuses: { a: 'passed', 'tests/a.test.js': 'flaky' },
    });
  });
});

test.runIf(runs('playwright') && has('script'))(
  '--watch keeps a failure through a round in which a Playwright file does not load',
  async () => {
    const app = runnerProject('playwright', {
      a: `it('a', () => { note('a'); throw new Error('no'); });`,
      b: `it('b', () => {});`,
    });
    app.write({ '.gitignore': 'node_modules\n*.log\nout\ntest-results\n' });
    const { round } = watching(app, '');
    await round();
    await round(() => app.write({ 'tests/b.test.js': '((' }));
    expect(
      await round(() =>
        app.write({ 'tests/b.test.js': `require('@playwright/test').test('b', () => {});` }),
      ),
    ).toEqual(['a']);
  },
);
