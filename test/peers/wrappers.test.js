// A suite's `command` runs whole, and its runner is steered behind whatever starts it.
import { symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dialects, runnerProject } from '../runners/dialects.js';
import { cucumberProject, feature } from '../support/cucumber.js';
import { freePort, has } from '../support/machine.js';
import { packagePath } from '../support/project.js';

const tools = join(import.meta.dirname, 'wrappers/node_modules/.bin');
// The package dotenv has a command of the same name.
const dotenv = `node "${join(tools, '../dotenv-cli/cli.js')}"`;
const tests = {
  cart: `it('adds', async () => { note('adds ' + process.env.SET); LOAD(add.js)(1, 2); }); it('wipes @destructive', () => note('wipes'));`,
  till: `it('pays', () => note('pays'));`,
};

function gherkinProject(suite) {
  const app = cucumberProject({
    '.assurerc.json': { suites: { main: { runner: 'cucumber', ...suite } } },
    'features/cart.feature': feature({ adds: 'it notes SET', '@destructive wipes': 'it passes' }),
    'features/till.feature': feature({ pays: 'it passes' }),
  });
  return Object.assign(app, { isGherkin: true });
}

function wrapped(runner, command, scripts = {}, files = {}) {
  const app =
    runner === 'cucumber'
      ? gherkinProject({ command })
      : runnerProject(runner, tests, { suite: { command, args: undefined } });
  const bins = (dialects[runner]?.packages ?? ['@cucumber/cucumber']).map((name) =>
    packagePath(name).replace(/(?<=node_modules).*/, '/.bin'),
  );
  Object.assign(app.env, {
    PATH: [...bins, tools, app.env.PATH].join(delimiter),
    TURBO_TELEMETRY_DISABLED: '1',
    TURBO_NO_UPDATE_NOTIFIER: '1',
    NX_NO_CLOUD: 'true',
    NX_DAEMON: 'false',
    npm_config_update_notifier: 'false',
    YARN_DISABLE_SELF_UPDATE_CHECK: 'true',
  });
  app.write({ 'package.json': { name: 'shop', scripts }, '.env.test': 'SET=yes\n', ...files });
  return app;
}

async function expectSteered(app, set = 'yes') {
  if (app.isGherkin) {
    for (const log of ['ran.log', 'notes.log']) app.remove(log);
    const { code, output } = await app.run(['test', 'features/cart.feature', '--name', 'adds']);
    const ran = [...app.lines('ran.log'), ...app.lines('notes.log')];
    return expect({ code, ran }, output).toEqual({ code: 0, ran: ['adds', set] });
  }
  const run = await app.test(['tests/cart.test.js', '--name', 'adds']);
  expect({ code: run.code, ran: run.ran, statuses: run.statuses }, run.output).toEqual({
    code: 0,
    ran: [`adds ${set}`],
    statuses: { adds: 'passed' },
  });
}

describe.concurrent('behind', () => {
  test.for([
    ['npm and env-cmd', 'jest', 'npm test', 'env-cmd -f .env.test jest'],
    ['pnpm and dotenv-cli', 'vitest', 'pnpm test', `${dotenv} -e .env.test -- vitest`],
    [
      'Yarn and cross-env',
      'playwright',
      'yarn test',
      'cross-env SET=yes NODE_OPTIONS=--no-warnings playwright test',
    ],
    [
      'a script that sets NODE_OPTIONS',
      'mocha',
      'npm test',
      'SET=yes NODE_OPTIONS=--no-warnings mocha',
    ],
    ['c8 and tsx', 'node', 'npm test', 'SET=yes c8 tsx --test tests/*.js'],
    ['nyc', 'mocha', 'npm test', 'SET=yes nyc mocha'],
    ['concurrently', 'node', 'npm test', 'concurrently "echo lint" "SET=yes node --test"'],
    [
      'npm, nyc and env-cmd, Cucumber',
      'cucumber',
      'npm test',
      'nyc env-cmd -f .env.test cucumber-js',
    ],
    [
      'pnpm, c8 and dotenv-cli, Cucumber',
      'cucumber',
      'pnpm test',
      `c8 ${dotenv} -e .env.test -- cucumber-js`,
    ],
    [
      'Yarn, concurrently and cross-env, Cucumber',
      'cucumber',
      'yarn test',
      'concurrently "echo lint" "cross-env SET=yes NODE_OPTIONS=--no-warnings cucumber-js"',
    ],
  ])('%s', ([, runner, command, script]) =>
    expectSteered(wrapped(runner, command, { test: script })),
  );
});

describe.concurrent.for([
  ['mocha', 'mocha'],
  ['cucumber', 'cucumber-js'],
])('%s behind', ([runner, program]) => {
  test.runIf(has('make'))('make', async () => {
    const Makefile = `export SET = yes\nexport NODE_OPTIONS = --no-warnings\ncheck:\n\t${program}\n`;
    await expectSteered(wrapped(runner, 'make check', {}, { Makefile }));
  });

  test('start-server-and-test', async () => {
    const port = await freePort();
    const scripts = {
      serve: `node -e "require('http').createServer((_, reply) => reply.end()).listen(${port}, '127.0.0.1')"`,
      e2e: `SET=yes ${program}`,
    };
    await expectSteered(
      wrapped(runner, `start-server-and-test serve http://127.0.0.1:${port} e2e`, scripts),
    );
  });

  const lock = { lockfileVersion: 3, packages: { '': { name: 'shop' } } };
  const common = {
    '.gitignore': '*.log\nout\n.assure\n.turbo\n.nx\nnode_modules\n',
    'package-lock.json': lock,
  };
  const manifest = {
    name: 'shop',
    packageManager: 'npm@10.0.0',
    scripts: { test: program },
    nx: {},
  };

  test.for([
    [
      'Turborepo',
      'turbo run test',
      { 'turbo.json': { tasks: { test: { inputs: ['tests/**'] } } } },
    ],
    [
      'Nx',
      'nx run shop:test',
      {
        'nx.json': { targetDefaults: { test: { cache: true, inputs: ['{projectRoot}/tests/*'] } } },
      },
    ],
  ])('%s, whose cache neither keeps a selection nor replays a run', async ([, command, files]) => {
    const app = wrapped(
      runner,
      command,
      {},
      { ...common, ...files, 'package.json': manifest, '.env.test': '' },
    );
    symlinkSync(join(tools, '../nx'), app.path('node_modules/nx'));
    const plainly = async () => {
      app.remove('ran.log');
      const { code, output } = await app.spawn('sh', ['-c', command]).done;
      expect(code, output).toBe(0);
      return app.lines('ran.log').length;
    };
    await expectSteered(app, 'undefined');
    expect({ first: await plainly(), second: await plainly() }).toEqual({ first: 3, second: 0 });
    await expectSteered(app, 'undefined');
  });
});

describe.concurrent('a command', () => {
  test("fails by a wrapper's own threshold", async () => {
    const run = await wrapped(
      'mocha',
      'c8 --all --include src --check-coverage --lines 100 mocha',
    ).test();
    expect(run).toMatchObject({ code: 1, statuses: { adds: 'passed', pays: 'passed' } });
    expect(run.result.suites[0].errors.join()).toContain('threshold');
  });

  test('that starts its runner twice fails', async () => {
    const { code, result } = await wrapped('mocha', 'mocha && mocha').test();
    expect({ code, errors: result.suites[0].errors }).toEqual({
      code: 1,
      errors: [expect.stringContaining('starts Mocha more than once')],
    });
  });

  test("keeps an env file's NODE_OPTIONS", async () => {
    const files = {
      '.env.test': 'NODE_OPTIONS=--require ./set.cjs\n',
      'set.cjs': `process.env.SET = 'yes';`,
    };
    await expectSteered(wrapped('mocha', `${dotenv} -e .env.test -- mocha`, {}, files));
  });

  test.for([
    ['mocha', 'mocha'],
    ['playwright', 'playwright test'],
  ])('takes no later step after %s has only listed', async ([runner, own]) => {
    const app = wrapped(runner, 'npm test', { test: own, posttest: 'echo post >> steps.log' });
    const { suites } = JSON.parse(app.read('.assurerc.json'));
    app.write({ '.assurerc.json': { suites: { ...suites, other: { command: 'true' } } } });
    expect({ code: (await app.test()).code, steps: app.lines('steps.log') }).toEqual({
      code: 0,
      steps: ['post'],
    });
  });
});
