import { describe, expect, test } from 'vitest';
import { init } from '../../src/app/init.ts';
import { loadSettings } from '../../src/project/settings.ts';
import { savedAs } from '../project/helpers.js';
import { project } from '../support/project.js';
import { shared } from '../support/scope.js';

const configOf = (app) => JSON.parse(app.read('.assurerc.json'));

test('in an empty folder it invents nothing', async () => {
  const app = project();
  const { code, output } = await app.run(['init']);
  expect({ code, output, config: configOf(app) }).toEqual({
    code: 0,
    output: expect.stringContaining('No test command was found'),
    config: { $schema: './node_modules/assure-preflight/dist/schema.json' },
  });
});

test('it never overwrites a config', async () => {
  const app = project({ '.assurerc.json': 'my own' });
  const { code, output } = await app.run(['init']);
  expect({ code, output }).toEqual({
    code: 2,
    output: expect.stringContaining('already a config'),
  });
  expect(app.read('.assurerc.json')).toBe('my own');
});

test('it does not put a second config beside one in package.json', async () => {
  const app = project({ 'package.json': { assure: {} } });
  expect((await app.run(['init'])).code).toBe(2);
  expect(app.exists('.assurerc.json')).toBe(false);
});

test('$schema leads to an assure that is installed above, and is left out if there is none', async () => {
  const app = project({ 'apps/web/package.json': {} });
  const schema = async () =>
    (await app.json(['init', '--dry-run'], { cwd: 'apps/web' })).result.config.$schema;
  expect(await schema()).toBe('../../node_modules/assure-preflight/dist/schema.json');
  app.remove('node_modules');
  expect(await schema()).toBeUndefined();
});

test('--dry-run only prints', async () => {
  const app = project({ 'package.json': { scripts: { test: 'jest' } } });
  const { stdout } = await app.run(['init', '--dry-run']);
  expect({ stdout, written: app.exists('.assurerc.json') }).toEqual({
    stdout: expect.stringContaining('"suites": {'),
    written: false,
  });
});

/** What `init` writes and says, once the config has loaded. In this process, since the cases are many. */
async function configFor(manifest, files = {}, scripts = []) {
  const app = project({ ...(manifest && { 'package.json': manifest }), ...files });
  const { config, lines } = await init({ cwd: app.root, scripts });
  await loadSettings({ cwd: app.root });
  return { ...config, said: lines.join('\n') };
}

const vitest = { runner: 'vitest' };
const beside = { ...vitest, concurrent: true };
const behind = (runner) => ({ [runner]: { runner, command: 'npm test' } });
const whole = { test: { command: 'npm test' } };
const two = { a: 'vitest', b: 'vitest' };

describe.concurrent('the suites of', () => {
  // prettier-ignore
  test.for([
    ['a plain call, in a script of another name', { 'test:e2e': "cucumber-js --tags 'not @live'" }, { e2e: { runner: 'cucumber', args: ['--tags', 'not @live'], workers: 1 } }],
    ['plain calls in other scripts', { test: 'yarn unit -t a && pnpm run e2e', unit: 'jest -i', e2e: 'bunx playwright test' }, { unit: { runner: 'jest', args: ['-t', 'a'], workers: 1 }, e2e: { runner: 'playwright' } }],
    ['variables', { test: 'cross-env A=1 npm run unit', unit: 'B="x $C" jest' }, behind('jest')],
    ["Node's flags", { test: 'node --experimental-vm-modules node_modules/jest/bin/jest.js' }, behind('jest')],
    ['a glob that the shell expands', { test: 'mocha test/**/*.js' }, behind('mocha')],
    ['wrappers', { test: 'dotenv -e .env.test -- c8 npm run all', all: 'glob -c "tsx --test" "test/*.ts"' }, behind('node')],
    ['steps around the runner', { pretest: 'jest --clearCache', test: 'eslint . && jest | tee log', posttest: 'rm log' }, behind('jest')],
    ['start-server-and-test', { test: 'start-test start 3000 e2e', start: 'node .', e2e: 'vitest' }, behind('vitest')],
    ['a pre script that node --run skips', { test: 'node --run a', prea: 'false', ...two }, { a: vitest }],
    ['a pre script that --ignore-scripts skips', { test: 'npm run a --ignore-scripts', prea: 'false', ...two }, { a: vitest }],
    ['a pre script that runs', { test: 'npm run a && npm run b', prea: 'tsc', ...two }, { a: { ...vitest, command: 'npm run a' }, b: vitest }],
    ['a group', { test: 'run-s test:*', 'test:a': 'vitest', 'test:b': 'node b.js', 'test:c': 'c8 run-s a', ...two }, { a: vitest, b: { command: 'npm run test:b' }, c: { ...vitest, command: 'npm run test:c' } }],
    ['a script that two patterns match', { test: 'run-p a "?"', ...two }, { a: beside, b: beside }],
    ["a command of Yarn's own", { test: 'yarn --cwd api upgrade' }, whole],
    ['a parallel group', { test: 'run-p test:*', 'test:a': 'vitest', 'test:b': 'tsc && vitest', 'test:c': 'jest && jest' }, { a: beside, b: { ...beside, command: 'npm run test:b' }, c: { command: 'npm run test:c', concurrent: true } }],
    ['two parallel groups', { test: 'run-p a b && run-p c d e', ...two, c: 'vitest', d: 'vitest', e: 'vitest' }, { a: beside, b: beside, c: vitest, d: beside, e: beside }],
    ['a group that is parallel in part', { test: 'npm-run-all a -p b c', ...two, c: 'vitest' }, { a: vitest, b: beside, c: beside }],
    ['a group of one at a time', { test: 'concurrently -m 1 npm:a npm:b', ...two }, { a: vitest, b: vitest }],
    ['a wildcard that spans a colon', { test: 'concurrently "npm:e2e*"', 'e2e:a': 'vitest' }, { 'e2e-a': vitest }],
    ['a wildcard with an exception', { test: 'concurrently npm:a "npm:test:*(!watch)"', 'test:b': 'jest', 'test:watch': 'jest --watch', ...two }, whole],
    ['a server beside the runner', { test: "concurrently -k -s first 'wait-on tcp:1 && node --test' 'npm run stub'", stub: 'node stub.js' }, behind('node')],
    ['a server beside two runners', { test: 'concurrently -k "node stub.js" npm:a npm:b', ...two }, whole],
    ['two runners, and a step that only follows a pass', { test: 'run-s a b', posttest: 'npm publish', ...two }, whole],
    ['two runners, and a build between them', { test: 'run-s a test:build b', 'test:build': 'rollup -c', ...two }, whole],
    ['two runners that share a variable', { test: 'export A=1 && run-s a b', ...two }, whole],
    ["two runners that read npm's variables", { test: 'vitest && jest $npm_config_file' }, whole],
    ['a runner that may not start', { test: 'is-ci || jest' }, whole],
    ['a runner in a container', { test: 'docker compose run app jest' }, whole],
    ["a script with a flag that is named as Node's", { test: 'node run.js --test' }, whole],
    ['a script that calls itself', { test: 'npm test -- again' }, whole],
    ['a script that calls assure', { test: 'assure test', unit: 'vitest' }, { unit: vitest }],
  ])('%s', async ([, scripts, suites]) => {
    const { suites: written, tasks } = await configFor({ scripts });
    expect({ written, tasks }).toEqual({ written: suites });
  });

  test('two runners after a build', async () => {
    const scripts = { pretest: 'run-s build', test: 'eslint . && run-s a b', build: 'tsc', ...two };
    const { tasks, suites } = await configFor({ scripts });
    expect({ tasks, suites }).toEqual({
      tasks: { build: { run: 'run-s build' }, eslint: { needs: ['build'], run: 'eslint .' } },
      suites: { a: { ...vitest, needs: ['eslint'] }, b: { ...vitest, needs: ['eslint'] } },
    });
  });

  // prettier-ignore
  test.for([
    ['pnpm', { 'pnpm-lock.yaml': '' }, 'c8 vitest', { ...vitest, command: 'pnpm test' }],
    ['Bun, whose own `test` is another runner', { 'bun.lock': '' }, 'vitest', { ...vitest, command: 'bun run test' }],
    ['Yarn 1, which runs pre scripts', { 'yarn.lock': '' }, 'yarn a', { ...vitest, command: 'yarn test' }],
    ['Yarn 4, which does not', { '.yarnrc.yml': '' }, 'yarn a', vitest],
    ['Yarn 4, with its own globs', { '.yarnrc.yml': '' }, 'mocha a/**/*.js && jest', { command: 'yarn test' }],
    ["Plug'n'Play", { 'yarn.lock': '', '.pnp.cjs': '' }, 'vitest', { command: 'yarn test' }],
    ['npm with node-options', { '.npmrc': 'node-options=--import tsx' }, 'vitest', { ...vitest, command: 'npm test' }],
    ['a version that cannot be steered', { 'node_modules/vitest/package.json': { version: '1.6.0' } }, 'c8 vitest', whole.test],
  ])('a project of %s', async ([, files, test, suite]) => {
    const { suites } = await configFor({ scripts: { test, prea: 'tsc', a: 'vitest' } }, files);
    expect(Object.values(suites)).toEqual([suite]);
  });

  test.for([
    ['pnpm -r test', '', ['core', 'api beside', 'web beside']],
    ['pnpm --parallel test', '', ['api beside', 'core beside', 'web beside']],
    ['pnpm -r test', 'workspace-concurrency=1', ['core', 'api', 'web']],
    ['pnpm --filter "./apps/w*" --filter core test', '', ['core', 'web']],
    ['pnpm --filter core --filter "*" test', '', ['test']],
    ['pnpm --filter core --filter web test', '', ['test']],
    ['pnpm --filter "@acme/web..." test', '', ['test']],
    ['npm test --workspaces --if-present', '', ['api', 'core', 'web']],
    ['npm test --workspaces', '', ['test']],
    ['cd apps/api && npm test && cd ../web && npm test', '', ['api', 'web']],
    ['turbo test', '', ['test']],
  ])('`%s` %s', async ([script, npmrc, expected]) => {
    const own = { scripts: { test: 'vitest' } };
    const dependant = { ...own, dependencies: { core: 'workspace:*' } };
    const files = {
      '.npmrc': npmrc,
      'pnpm-workspace.yaml': "packages: ['apps/*']",
      'apps/api/package.json': dependant,
      'apps/core/package.json': { ...own, name: 'core' },
      'apps/docs/package.json': {},
      'apps/web/package.json': { ...dependant, name: '@acme/web' },
    };
    const { suites } = await configFor({ scripts: { test: script } }, files);
    expect(
      Object.entries(suites).map(([name, suite]) => name + (suite.concurrent ? ' beside' : '')),
    ).toEqual(expected);
  });

  test('packages below a folder that has none', async () => {
    const own = { scripts: { test: 'c8 vitest' } };
    const files = {
      'front/package.json': own,
      'front/yarn.lock': '',
      'examples/a/package.json': own,
    };
    expect((await configFor(undefined, files)).suites).toEqual({
      front: { ...vitest, command: 'yarn test', cwd: 'front' },
    });
  });

  test.for([
    ["default: { paths: ['a'] },\n  ci: { parallel: 4 }", 1],
    ['default: {\n    parallel: 4,\n  }', undefined],
  ])('Cucumber with %j', async ([profiles, workers]) => {
    const files = { 'cucumber.js': `module.exports = {\n  ${profiles}\n};` };
    expect((await configFor({}, files)).suites).toEqual({
      cucumber: { runner: 'cucumber', workers },
    });
  });
});

test('it names the scripts that it leaves out, if they run tests and upload nothing', async () => {
  const scripts = {
    relink: 'rm -rf sub/node_modules/@cucumber/cucumber',
    ci: 'nyc mocha && nyc report | coveralls',
    test: 'jest',
    e2e: "c8 run-s 'raw -- --silent'",
    raw: 'vitest',
  };
  expect((await configFor({ scripts }, {}, ['e2e'])).said).toContain('too: test. ');
});

test.for([
  ['a serial runner', { scripts: { test: 'c8 jest --runInBand' } }, {}, true],
  ['a serial config', {}, { 'playwright.config.js': 'export default { workers: 1 }' }, true],
  ['a database client', { scripts: { test: 'vitest' }, dependencies: { pg: '8' } }, {}, true],
  [
    'a database in Compose',
    { scripts: { test: 'vitest' } },
    { 'compose.yaml': "services: { db: { image: mysql, ports: ['1:3306'] } }" },
    true,
  ],
  ['neither', { scripts: { test: 'vitest' } }, {}, false],
])('whether it suggests tune, with %s', async ([, manifest, files, suggests]) => {
  expect((await configFor(manifest, files)).said.endsWith('`npx assure tune`.')).toBe(suggests);
});

describe.concurrent("Playwright's webServer", () => {
  const server = "command: 'node server.js', port: 3000, reuseExistingServer";
  const configWith = (text, before = '') =>
    configFor(
      { scripts: { e2e: 'playwright test' } },
      {
        'playwright.config.js': `${before}\nexport default { webServer: { ${text} } };`,
        'compose.yaml': "services: { web: { image: shop, ports: ['3000:3000'] } }",
      },
    );

  test('becomes the service on its port, in place of an image', async () => {
    expect((await configWith(`${server}: true`)).assurances).toEqual({
      app: {
        check: { tcp: 'localhost:3000' },
        fix: { start: 'node server.js', reuse: true },
        wait: '2m',
      },
    });
  });

  test.for([
    ['it would refuse a running one in CI', `${server}: !process.env.CI`],
    ['it has variables', `env: testing, ${server}: true`],
    ['the config sets a variable', `${server}: true`, "process.env.DB = 'test';"],
    ['the config loads other code', `${server}: true`, "import './env.js';"],
  ])("stays Playwright's if %s", async ([, text, before]) => {
    expect((await configWith(text, before)).assurances).toBeUndefined();
  });
});

describe.concurrent('with Compose', () => {
  const run = shared(() =>
    configFor(
      {
        packageManager: 'pnpm@10.4.1',
        scripts: { test: 'vitest', 'db:migrate': 'knex migrate:latest' },
      },
      {
        'assure/assure_cache.sh': 'true',
        'libs/core/migrations/1.sql': '',
        '.env.example': 'SUITE_URL=postgres://app:pw@localhost:5433/suite',
        '.devcontainer/.env': 'DB_PORT=5433\nSECRET=hunter2',
        '.devcontainer/compose.yaml': `
services:
  db: { image: postgres:17, environment: [POSTGRES_PASSWORD=a/b], ports: ["\${DB_PORT:-5432}:5432"] }
  secret: { image: postgres:17, environment: [POSTGRES_PASSWORD=$SECRET], ports: ["5434:5432"] }
  cache: { image: redis, ports: ["6379:6379"] }
  search: { image: redis, healthcheck: { test: ping }, ports: ["8080:80"] }
  worker: { image: busybox }`,
      },
    ),
  );

  test('each service is checked in the best way that gives no secret away', async () => {
    const checks = Object.entries((await run()).assurances).map(([name, { check }]) => [
      name,
      check,
    ]);
    expect(Object.fromEntries(checks)).toEqual({
      db: { postgres: 'postgres://postgres:a%2Fb@localhost:5433/postgres' },
      secret: { tcp: 'localhost:5434' },
      'cache-2': { redis: 'redis://localhost:6379' },
      search: { tcp: 'localhost:8080' },
    });
  });

  test('it says how to start the services that it does not require', async () => {
    expect((await run()).said).toContain('`pnpm exec assure gate db secret cache-2 search`');
  });

  test('the migration is a task, and the database that it offers is one that loads', async () => {
    const { tasks, said } = await run();
    const databases = JSON.parse(/"databases": (.*)/.exec(said)[1]);
    const offered = project({ '.assurerc.json': { databases } });
    expect(await offered.run(['graph'])).toMatchObject({ code: 0 });
    expect({ tasks, databases }).toEqual({
      tasks: { migrate: { needs: ['db'], run: 'pnpm run db:migrate' } },
      databases: {
        'test-db': {
          replaces: 'postgres://app:pw@localhost:5433/suite',
          migrate: 'pnpm run db:migrate',
          inputs: ['libs/core/migrations'],
          provides: 'SUITE_URL',
        },
      },
    });
  });

  const base =
    "services: { db: { image: mysql, ports: ['1:3306'] }, cache: { image: redis, ports: ['2:6379'] } }";
  // prettier-ignore
  test.for([
    ['an overlay for tests', { 'compose.test.yaml': "services: { db: { ports: ['3:3306'] } }" }, {}, ' -f compose.yaml -f compose.test.yaml', 3],
    ['a whole file for tests', { 'compose.test.yaml': base.replace('1:', '4:') }, {}, ' -f compose.test.yaml', 4],
    ["a script's flags", { 'a.yml': base.replace('1:', '$P:'), vars: 'P=5' }, { up: 'npm run dc -- up -d', dc: 'docker-compose -p shop --env-file vars -f a.yml' }, ' -p shop --env-file vars -f a.yml', 5],
    ['no file for production', { 'compose.prod.yaml': base }, { up: 'docker compose -f compose.prod.yaml up' }, '', 1],
  ])('it takes %s', async ([, files, scripts, flags, port]) => {
    const { db, cache } = (await configFor({ scripts }, { 'compose.yaml': base, ...files })).assurances;
    expect({ db, cache }).toMatchObject({
      db: { check: { tcp: `localhost:${port}` }, fix: { run: `docker compose${flags} up -d --wait db`, stop: `docker compose${flags} stop db` } },
      cache: { check: { redis: 'redis://localhost:2' } },
    });
  });

  const services = `
services:
  db: { image: postgres, ports: ['5432:5432'] }
  cache: { image: redis, ports: ['27021:6379'] }
  viewer: { image: adminer, ports: ['8099:8080'] }
  web: { build: ., ports: ['3099:3000'] }`;
  const all = 'localhost:5432 connect(27021) localhost:8099 localhost:3099';
  // prettier-ignore
  test.for([
    ['tests that name no port', { e2e: 'vitest' }, { '.env': all, 'e2e/a.js': '' }, []],
    ['unit tests', { test: 'mocha' }, { 'test/a.js': all }, ['cache']],
    ['end-to-end tests', { e2e: 'vitest' }, { '.env.test': all }, ['db', 'cache']],
    ['unit tests beside end-to-end ones', { test: 'jest', e2e: 'vitest' }, { '.env.test': all, 'e2e/a.js': all, 'test/a.js': all }, []],
    ['tests that start their containers', { test: 'docker compose up -d && mocha' }, { 'test/a.js': all }, []],
  ])('what %s require', async ([, scripts, files, required]) => {
    const { assurances } = await configFor({ scripts }, { 'compose.yaml': services, ...files });
    expect(Object.keys(assurances).filter((name) => !assurances[name].onDemand)).toEqual(required);
  });

  test.for([
    ['services: [', 'Nothing was taken from compose.yaml: it is not valid YAML'],
    ["services: { db: { image: a, ports: ['$DB_PORT:1'] } }", 'no value for DB_PORT'],
  ])('it says what is wrong with `%s`', async ([text, said]) => {
    expect((await configFor({}, { 'compose.yaml': text })).said).toContain(said);
  });
});

test.concurrent.for([
  ['.nvmrc', savedAs['UTF-16']('# pinned\nv18.20.1\n'), '18'],
  ['.nvmrc', 'lts/iron', '20'],
  ['.nvmrc', 'lts/*', '>=16'],
  ['.tool-versions', 'ruby 3.3.0\nnodejs 22.1.0', '22'],
])("Node's version is read from %s (%$)", async ([file, text, version]) => {
  const { assurances } = await configFor({ engines: { node: '>=16' } }, { [file]: text });
  expect(assurances.node.check.version).toBe(version);
});

describe.concurrent('after init, `assure test` runs', () => {
  const resultsOf = async (app) => {
    await app.run(['init']);
    const { code, result, output } = await app.json(['test']);
    const tests = result.suites?.flatMap((suite) => suite.tests.map(({ status }) => status));
    return { code, tests, output };
  };

  test('Cucumber behind a loader, which its children do not inherit', async () => {
    const script =
      'node --import tsx node_modules/@cucumber/cucumber/bin/cucumber-js --import "steps/*.ts"';
    const files = {
      'package.json': { type: 'module', scripts: { test: script } },
      'features/a.feature': 'Feature: a\n  Scenario: a\n    Then node runs in 1 folder',
      'steps/a.ts': `
        import { Then } from '@cucumber/cucumber';
        import { execFileSync } from 'node:child_process';
        Then('node runs in {int} folder', { timeout: 60_000 }, (_: number) => {
          execFileSync(process.execPath, ['-e', '0'], { cwd: '/' });
        });`,
    };
    const app = project(files, { packages: ['@cucumber/cucumber', 'tsx'] });
    expect(await resultsOf(app)).toMatchObject({ code: 0, tests: ['passed'] });
  });

  test("a package's tests, by a command of the root's", async () => {
    const app = project({
      'package.json': {
        workspaces: ['api'],
        scripts: { pretest: 'echo > built', test: 'npm test -w api' },
      },
      'api/package.json': { scripts: { test: 'node --test a.js' } },
      'api/a.js': `
        const test = require('node:test');
        test('built', () => require('fs').accessSync('../built'));
        test('red', () => { throw new Error('red'); });`,
    });
    expect(await resultsOf(app)).toMatchObject({ code: 1, tests: ['passed', 'failed'] });
  });
});

test('a tasks folder that the project has for another tool is never loaded', async () => {
  const app = project({
    'package.json': { scripts: { test: 'true' } },
    'tasks/pipeline.js': `require('fs').writeFileSync('loaded', ''); exports.files = [];`,
  });
  await app.run(['init']);
  const { code, output } = await app.run(['test']);
  expect({ code, loaded: app.exists('loaded') }, output).toEqual({ code: 0, loaded: false });
});
