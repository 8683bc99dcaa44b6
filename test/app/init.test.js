import { describe, expect, test } from 'vitest';
import { savedAs } from '../project/helpers.js';
import { project, statuses } from '../support/project.js';
import { shared } from '../support/scope.js';

const configOf = (app) => JSON.parse(app.read('.assurerc.json'));

test('in an empty folder it writes a config that runs', async () => {
  const app = project();
  const first = await app.run(['init']);
  expect({ code: first.code, output: first.output }).toEqual({
    code: 0,
    output: expect.stringContaining('Run `npx assure`'),
  });
  expect(statuses((await app.json()).result.assurances)).toEqual({ node: 'held' });
  expect(app.exists(configOf(app).$schema)).toBe(true);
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

const configFor = async (manifest, files = {}, args = []) => {
  const app = project({ 'package.json': manifest, ...files });
  const { result, stderr } = await app.json(['init', ...args]);
  // Whatever it writes must load.
  expect((await app.run(['graph'])).output).not.toMatch(/is not defined|must be|cycle/);
  return { ...result.config, said: stderr };
};

test.for([
  ['run-s build', 'build'],
  ['npm-run-all --serial clean build:*', 'clean-build'],
])('the task for `%s` is named %s', async ([pretest, name]) => {
  const scripts = { pretest, test: 'vitest', clean: 'rm -rf dist', build: 'tsc' };
  expect(Object.keys((await configFor({ scripts })).tasks)).toEqual([name]);
});

describe.concurrent('the suites of', () => {
  const vitest = { runner: 'vitest' };
  const beside = { ...vitest, concurrent: true };
  const specs = { 'test/a.js': '', 'test/unit/b.js': '', 'test/unit/deep/c.js': '' };
  // prettier-ignore
  test.for([
    ['flags, in a script of another name', { 'test:e2e': "cucumber-js --tags 'not @live'" }, { e2e: { runner: 'cucumber', args: ['--tags', 'not @live'], workers: 1 } }],
    ['calls of other scripts', { test: 'yarn unit -t a && pnpm run e2e', unit: 'vitest run', e2e: 'npx playwright test' }, { unit: { ...vitest, args: ['-t', 'a'] }, e2e: { runner: 'playwright' } }],
    ['variables', { test: 'cross-env A=1 npm run unit', unit: 'B="x $C" jest -i' }, { unit: { runner: 'jest', env: { A: '1', B: 'x ${C:-}' }, workers: 1 } }],
    ["Node's flags", { test: 'node --experimental-vm-modules node_modules/jest/bin/jest.js' }, { jest: { runner: 'jest', env: { NODE_OPTIONS: '--experimental-vm-modules' } } }],
    ['node:test', { test: 'tsx --test --test-reporter dot "test/**/*.js"' }, { node: { runner: 'node', args: ['--import', 'tsx', '--test-reporter', 'dot'], files: ['test/**/*.js'] } }],
    ['a glob that the shell expands', { test: 'mocha -p test/**/*.js' }, { mocha: { runner: 'mocha', args: ['-p', 'test/*/*.js'] } }],
    ['a group', { test: 'run-s test:*', 'test:a': 'vitest', 'test:b': 'node b.js' }, { a: vitest, test: { command: 'npm run test:b' } }],
    ['a parallel group', { test: 'run-p test:*', 'test:a': 'vitest', 'test:b': 'vitest b && vitest c', 'test:d': 'vitest d' }, { b: { ...vitest, args: ['b'] }, 'b-2': { ...vitest, args: ['c'] }, a: beside, d: { ...beside, args: ['d'] } }],
    ['two parallel groups', { test: 'run-p a b && run-p c d e', a: 'vitest', b: 'vitest', c: 'vitest', d: 'vitest', e: 'vitest' }, { a: beside, b: beside, c: vitest, d: beside, e: beside }],
    ['a group that is parallel in part', { test: 'npm-run-all a -p b', a: 'vitest', b: 'vitest' }, { a: vitest, b: vitest }],
    ['a group of one at a time', { test: 'concurrently -m 1 npm:a npm:b', a: 'vitest', b: 'vitest' }, { a: vitest, b: vitest }],
    ['a wildcard that spans a colon', { test: 'concurrently "npm:e2e*"', 'e2e:a': 'vitest' }, { a: vitest }],
    ['a wrapper that it does not know', { test: 'dotenv -e .env.test -- jest' }, { test: { command: 'dotenv -e .env.test -- jest' } }],
    ['a line that it cannot follow', { test: 'jest || true' }, { test: { command: 'jest || true' } }],
    ['a server that nothing waits for', { test: 'concurrently "node server.js" "jest"' }, { test: { command: 'concurrently "node server.js" "jest"' } }],
    ['a script that calls assure', { test: 'assure test', unit: 'vitest' }, { unit: vitest }],
  ])('%s', async ([, scripts, suites]) => {
    const manifest = { scripts, devDependencies: { '@playwright/test': '1', mocha: '11' } };
    expect((await configFor(manifest, specs)).suites).toEqual(suites);
  });

  test('workspaces', async () => {
    const files = {
      'apps/web/package.json': { scripts: { test: 'vitest' } },
      'apps/docs/package.json': {},
    };
    const manifest = {
      workspaces: ['apps/*'],
      scripts: { test: 'npm test --workspaces --if-present' },
    };
    expect((await configFor(manifest, files)).suites).toEqual({
      web: { ...vitest, cwd: 'apps/web' },
    });
  });

  test.for([
    ['pnpm -r test', '', ['core', 'api beside', 'web beside']],
    ['pnpm --parallel test', '', ['api beside', 'core beside', 'web beside']],
    ['pnpm -r test', 'workspace-concurrency=1', ['core', 'api', 'web']],
  ])('`%s` %s', async ([script, npmrc, expected]) => {
    const own = { scripts: { test: 'vitest' } };
    const dependant = { ...own, dependencies: { core: 'workspace:*' } };
    const files = {
      '.npmrc': npmrc,
      'pnpm-workspace.yaml': "packages: ['apps/*']",
      'apps/api/package.json': dependant,
      'apps/core/package.json': { ...own, name: 'core' },
      'apps/web/package.json': dependant,
    };
    const { suites } = await configFor({ scripts: { test: script } }, files);
    expect(
      Object.entries(suites).map(([name, suite]) => name + (suite.concurrent ? ' beside' : '')),
    ).toEqual(expected);
  });

  test('scripts that are named, with a word on the others', async () => {
    const { suites, said } = await configFor({ scripts: { test: 'jest', e2e: 'vitest' } }, {}, [
      'e2e',
    ]);
    expect({ suites, said }).toEqual({
      suites: { e2e: vitest },
      said: expect.stringContaining('too: test.'),
    });
  });
});

test.concurrent.for([
  'start-server-and-test start http-get://localhost:3000/up e2e',
  'npm run start & wait-on http://localhost:3000/up && npm run e2e',
  'concurrently -k -s first "npm:start" "wait-on -t 9000 http://localhost:3000/up && npm run e2e"',
])('`%s` becomes a service, after the build', async (line) => {
  const scripts = {
    pretest: 'npm run build',
    test: line,
    build: 'tsc',
    start: 'node dist',
    e2e: 'vitest',
  };
  const files = {
    'tsconfig.json': { compilerOptions: { outDir: 'dist' } },
    'src/a.ts': '',
    'README.md': '',
  };
  expect(await configFor({ scripts }, files)).toMatchObject({
    tasks: {
      build: {
        run: 'npm run build',
        inputs: ['package.json', 'src', 'tsconfig.json'],
        outputs: ['dist'],
      },
    },
    assurances: {
      app: {
        needs: ['build'],
        check: { http: 'http://localhost:3000/up' },
        fix: { start: 'npm run start' },
      },
    },
    suites: { e2e: { runner: 'vitest', needs: ['app'] } },
  });
});

test.for([
  [
    'its port',
    `webServer: { url: 'http://localhost:3000', reuseExistingServer: !process.env.CI }`,
    true,
  ],
  ['a port that it computes', 'webServer: { port: PORT, reuseExistingServer: true }', true],
  [
    'another port',
    'webServer: [{ port: 3000 }, { port: 4000, reuseExistingServer: true }]',
    undefined,
  ],
  ['none', 'webServer: { port: 3000, reuseExistingServer: false }', undefined],
  ['none but in a comment', '// webServer: { port: 3000, reuseExistingServer: true }', undefined],
])("a service's `reuse`, where Playwright reuses %s", async ([, server, reuse]) => {
  const scripts = { start: 'node app.js', test: 'start-test 3000 "playwright test"' };
  const files = { 'playwright.config.js': `export default {\n  ${server}\n};` };
  const { assurances } = await configFor({ scripts }, files);
  expect(assurances.app.fix).toEqual({ start: 'npm run start', reuse });
});

test('a build writes what .gitignore lists, and reads none of that', async () => {
  const scripts = { pretest: 'npm run build', test: 'vitest', build: 'rollup -c' };
  const files = { '.gitignore': '/lib/\n*.log\n', 'lib/a.js': '', 'src/a.js': '', 'a.log': '' };
  expect((await configFor({ scripts }, files)).tasks.build).toMatchObject({
    run: 'npm run build',
    inputs: ['package.json', 'src'],
    outputs: ['lib'],
  });
});

describe('with a compose file and a migration', () => {
  const run = shared(() =>
    configFor(
      { scripts: { 'test:e2e': 'vitest', 'db:migrate': 'knex migrate:latest' } },
      {
        'assure/assure_cache.sh': 'true',
        'db/migrations/1.sql': '',
        'infra/compose.yaml': `
x-base: &base { image: redis, ports: ["6379:6379"] }
services:
  db: { image: postgres:17, environment: [POSTGRES_PASSWORD=a/b], ports: ["53:53/udp", "127.0.0.1:\${PGPORT:-5433}:5432"] }
  cache: { <<: *base }
  search: { image: redis, healthcheck: { test: ping }, ports: [{ published: 8080, target: 80 }] }
  debug: { profiles: [tools], ports: ["1:1"] }
  worker: { image: busybox }`,
      },
    ),
  );

  test('each service is checked in the best way that it allows', async () => {
    const checks = Object.entries((await run()).assurances).map(([name, { check }]) => [
      name,
      check,
    ]);
    expect(Object.fromEntries(checks.slice(1))).toEqual({
      db: { postgres: 'postgres://postgres:a%2Fb@localhost:${PGPORT:-5433}/postgres' },
      'cache-2': { redis: 'redis://localhost:6379' },
      search: { tcp: 'localhost:8080' },
    });
  });

  test('a service is waited for, and can be stopped', async () => {
    expect((await run()).assurances.search.fix).toEqual({
      run: 'docker compose -f infra/compose.yaml up -d --wait search',
      stop: 'docker compose -f infra/compose.yaml stop search',
    });
  });

  test('the migration is a task, and a database for each worker is offered', async () => {
    expect(await run()).toMatchObject({
      tasks: { migrate: { needs: ['db'], run: 'npm run db:migrate' } },
      said: expect.stringMatching(/"databases".*"inputs":\["db\/migrations"\]/),
    });
  });
});

test('it says that a compose file is broken', async () => {
  expect((await configFor({}, { 'docker-compose.yml': 'services: [' })).said).toContain(
    'not valid YAML',
  );
});

test('it reads no env file, and requires only what the test command reads', async () => {
  const files = {
    '.env.example': savedAs['a BOM and CRLF']('GREETING=\nOPTIONAL=\n'),
    '.env': 'DB=dev',
  };
  const { envFile, assurances } = await configFor({ scripts: { test: 'echo "$GREETING"' } }, files);
  expect({ envFile, check: assurances.env.check }).toEqual({ check: { env: ['GREETING'] } });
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

test('--dry-run only prints', async () => {
  const app = project();
  const { stdout } = await app.run(['init', '--dry-run']);
  expect({ stdout, written: app.exists('.assurerc.json') }).toEqual({
    stdout: expect.stringContaining('"assurances": {'),
    written: false,
  });
});

test.for([
  "cross-env A=1 NODE_OPTIONS='--import tsx' npx cucumber-js --import steps/*.ts",
  'tsx node_modules/.bin/cucumber-js --import "steps/*.ts"',
])('a project that `%s` runs, runs after init', async (script) => {
  const app = project(
    {
      'package.json': {
        type: 'module',
        scripts: { pretest: 'cp -r templates features', test: script },
      },
      'templates/a.feature': 'Feature: a\n  Scenario: a\n    Then 1 is fine',
      'steps/a.ts': `import { Then } from '@cucumber/cucumber'; Then('{int} is fine', (_: number) => {});`,
    },
    { packages: ['@cucumber/cucumber', 'tsx'] },
  );
  await app.run(['init']);
  const { code, output } = await app.run(['test']);
  expect(code, output).toBe(0);
});

test.concurrent.for([
  ['start-test start 3000 e2e', { http: 'http://localhost:3000', status: ['2xx', 304] }],
  [
    'start-test --expect 403 start https://localhost e2e',
    { http: 'https://localhost', status: 403 },
  ],
  [
    'cross-env START_SERVER_AND_TEST_INSECURE=1 start-test start https://localhost e2e',
    { http: 'https://localhost', status: ['2xx', 304], insecure: true },
  ],
  [
    'npm start & wait-on https://localhost && npm run e2e',
    { http: 'https://localhost', insecure: true },
  ],
])('the check for `%s` accepts what that does', async ([line, check]) => {
  const { assurances } = await configFor({
    scripts: { test: line, start: 'node app', e2e: 'vitest' },
  });
  expect(assurances.app.check).toEqual(check);
});
