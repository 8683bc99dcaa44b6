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

test('its gate is closed until .env is filled in, and then the tests run', async () => {
  const app = project({
    'package.json': { scripts: { test: 'echo "$GREETING" > tested' } },
    '.nvmrc': savedAs['UTF-16'](`v${process.versions.node}\n`),
    '.env.example': savedAs['a BOM and CRLF']('GREETING=\n# UNUSED=1\n'),
  });
  await app.run(['init']);
  expect(configOf(app).assurances.node.check.version).toBe(process.versions.node.split('.')[0]);
  const closed = await app.run(['test']);
  expect({ code: closed.code, output: closed.output }).toEqual({
    code: 3,
    output: expect.stringContaining('Copy .env.example'),
  });
  app.write({ '.env': 'GREETING=hello' });
  expect((await app.run(['test'])).code).toBe(0);
  expect(app.lines('tested')).toEqual(['hello']);
});

describe('what it reads', () => {
  const run = shared(async () => {
    const app = project({
      'package.json': {
        engines: { node: '>=20.19', pnpm: '^9', vscode: '^1' },
        scripts: { test: 'cucumber-js --import "my steps/*.js"' },
        devDependencies: { vitest: '4' },
      },
      'cucumber.yaml': 'default: {}',
      'assure/assure_cache.sh': 'true',
      'compose.yaml': `
x-base: &base { ports: ["6379:6379"] }
services:
  db: { ports: ["127.0.0.1:\${PGPORT:-5433}:5432", "53:53/udp", "9000", 9001] }
  cache: { <<: *base }
  node: { ports: [{ published: 8080, target: 80 }, "8000-8002:8000-8002/tcp", "$WEB:80"] }
  debug: { profiles: [tools], ports: ["1:1"] }
  worker: { image: busybox }`,
    });
    const { output } = await app.run(['init']);
    return { output, ...configOf(app) };
  });

  test('engines and published ports become checks', async () => {
    const { assurances } = await run();
    const checks = Object.entries(assurances).map(([name, { check }]) => [name, check]);
    expect(Object.fromEntries(checks)).toEqual({
      node: { tool: 'node', version: '>=20.19' },
      pnpm: { tool: 'pnpm', version: '^9' },
      db: { tcp: 'localhost:${PGPORT:-5433}' },
      'cache-2': { tcp: 'localhost:6379' },
      'node-2': { tcp: 'localhost:8080' },
      'node-3': { tcp: 'localhost:8000' },
      'node-4': { tcp: 'localhost:${WEB}' },
    });
  });

  test('a service of compose gets a fixer', async () => {
    const { assurances } = await run();
    expect(assurances.db).toMatchObject({ fix: 'docker compose up -d db', wait: '30s' });
  });

  test('Cucumber and the test runner become suites', async () => {
    const { suites } = await run();
    expect(suites).toEqual({
      features: { runner: 'cucumber', args: ['--import', 'my steps/*.js'] },
      tests: { command: 'vitest run' },
    });
  });

  test('it says where it found a port', async () => {
    const { output } = await run();
    expect(output).toContain('db on localhost:${PGPORT:-5433}, from compose.yaml');
  });
});

describe('with a test script that calls assure and a broken compose file', () => {
  const run = shared(async () => {
    const app = project({
      'package.json': { scripts: { test: 'assure test' }, devDependencies: { jest: '30' } },
      'docker-compose.yml': 'services: [',
    });
    return { app, ...(await app.run(['init'])) };
  });

  test('it says that compose is broken', async () => {
    const { code, output } = await run();
    expect({ code, output }).toEqual({
      code: 0,
      output: expect.stringContaining('not valid YAML'),
    });
  });

  test('it passes over the script', async () => {
    const { app } = await run();
    expect(configOf(app).suites).toEqual({ tests: { command: 'jest' } });
  });
});

test.for([
  'NODE_OPTIONS="--import tsx" cucumber-js --import "steps/*.ts"',
  "cross-env A=1 NODE_OPTIONS='--import tsx' npx cucumber-js --import steps/*.ts",
  'tsx node_modules/.bin/cucumber-js --import "steps/*.ts"',
  'node --import tsx ./node_modules/@cucumber/cucumber/bin/cucumber.js --import "steps/*.ts"',
])('a project that `%s` runs, runs after init', async (script) => {
  const app = project(
    {
      'package.json': {
        type: 'module',
        scripts: { pretest: 'node generate.js', test: script },
        devDependencies: { '@cucumber/cucumber': '12' },
      },
      'features/a.feature': 'Feature: a\n  Scenario: a\n    Then 1 is fine',
      'steps/a.ts': `import { Then } from '@cucumber/cucumber'; Then('{int} is fine', (_: number) => {});`,
    },
    { packages: ['@cucumber/cucumber', 'tsx'] },
  );
  expect((await app.run(['init'])).output).toContain('nothing for the "pretest" script');
  const { code, output } = await app.run(['test']);
  expect(code, output).toBe(0);
});

test('a Cucumber script that it cannot carry over is pointed out, by init and by the run', async () => {
  const app = project(
    {
      'package.json': { scripts: { test: 'tsc && cucumber-js --import out/steps.js' } },
      'cucumber.json': { default: {} },
      'features/a.feature': 'Feature: a\n  Scenario: a\n    Then all is fine',
    },
    { packages: ['@cucumber/cucumber'] },
  );
  expect((await app.run(['init'])).output).toContain('put its flags in "args"');
  expect((await app.run(['test'])).output).toContain('No step definitions were loaded');
});
