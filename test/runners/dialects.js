// One small project, written for each of the runners that assure steers.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath, project } from '../support/project.js';

const common = `const fs = require('node:fs');
const note = (text) => fs.appendFileSync('ran.log', text + '\\n');
const call = (name) => require(process.cwd() + '/call.cjs')(name);`;
const withPersona = `const { persona } = require('assure-preflight/test');`;
const noting = (text) => `require('node:fs').appendFileSync('setup.log', '${text}\\n')`;
const junitCases = (xml) =>
  [...xml.matchAll(/<testcase [^>]*?\bname="([^"]*)"[^>]*?(?:\/>|>([^]*?)<\/testcase>)/g)]
    .map(([, name, body = '']) => `${name} ${/<(failure|skipped)/.exec(body)?.[1] ?? 'passed'}`)
    .sort();
const coverage = { reporter: ['json-summary'], include: ['src/**'] };

/**
 * `header` is one line. `files` are a config with a global set-up, a report and, where the runner has
 * it, coverage. `report` reads what a run left. `teardown` is code to run at the very end.
 */
export const dialects = {
  playwright: {
    packages: ['@playwright/test'],
    bin: '@playwright/test/cli.js test',
    header: `const { test } = require('assure-preflight/playwright'); const { describe } = test; const it = test;`,
    context: '{ persona }',
    files: ({ teardown = '', more = '' }) => ({
      'playwright.config.js': `module.exports = { testDir: 'tests', timeout: 60_000, globalSetup: './setup.cjs', reporter: [['line'], ['junit', { outputFile: 'out/junit.xml' }]], ${more} };`,
      'setup.cjs': `module.exports = () => { ${noting('up')}; return () => { ${noting('down')}; ${teardown} }; };`,
    }),
    report: (app) => junitCases(app.read('out/junit.xml')),
  },
  vitest: {
    packages: ['vitest', '@vitest/coverage-v8'],
    bin: 'vitest/vitest.mjs run',
    header: `import { describe, it } from 'vitest'; import { persona } from 'assure-preflight/test'; import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`,
    load: (file) => `(await import('../src/${file}')).default`,
    source: (code) => `export default ${code}`,
    files: ({ teardown = '', threshold, more = '' }) => ({
      'vitest.config.mjs': `export default { test: { testTimeout: 60_000, globalSetup: './setup.mjs', reporters: ['dot', 'junit'], outputFile: 'out/junit.xml', coverage: ${JSON.stringify({ ...coverage, reportOnFailure: true, thresholds: { functions: threshold } })}, ${more} } };`,
      'setup.mjs': `const require = process.getBuiltinModule('module').createRequire(import.meta.url); export default () => { ${noting('up')}; return () => { ${noting('down')}; ${teardown} }; };`,
    }),
    report: (app) => junitCases(app.read('out/junit.xml')),
    coverage: ['--coverage'],
  },
  jest: {
    packages: ['jest', 'jest-junit'],
    bin: 'jest/bin/jest.js',
    header: withPersona,
    files: ({ teardown = '', threshold = 0 }) => ({
      'jest.config.json': {
        testTimeout: 60_000,
        globalSetup: './setup.cjs',
        globalTeardown: './teardown.cjs',
        setupFilesAfterEnv: ['./each.cjs'],
        reporters: ['default', ['jest-junit', { outputDirectory: 'out' }]],
        collectCoverageFrom: coverage.include,
        coverageReporters: coverage.reporter,
        coverageThreshold: { global: { functions: threshold } },
      },
      'each.cjs': 'expect.extend({});',
      'setup.cjs': `module.exports = () => { ${noting('up')} };`,
      'teardown.cjs': `module.exports = () => { ${noting('down')}; ${teardown} };`,
    }),
    report: (app) => junitCases(app.read('out/junit.xml')),
    coverage: ['--coverage'],
  },
  mocha: {
    packages: ['mocha'],
    bin: 'mocha/bin/mocha.js',
    header: withPersona,
    files: ({ teardown = '' }) => ({
      '.mocharc.json': {
        spec: 'tests/*.js',
        require: './setup.cjs',
        reporter: 'xunit',
        'reporter-option': 'output=out/junit.xml',
        timeout: 60_000,
      },
      'setup.cjs': `exports.mochaGlobalSetup = () => { ${noting('up')} }; exports.mochaGlobalTeardown = () => { ${noting('down')}; ${teardown} };`,
    }),
    report: (app) => junitCases(app.read('out/junit.xml')),
  },
  node: {
    packages: [],
    args: ['--test-reporter=junit', '--test-reporter-destination=junit.xml'],
    header: `const { describe, it } = require('node:test'); ${withPersona}`,
    files: () => ({}),
    report: (app) => junitCases(app.read('junit.xml')),
  },
};

/** The matrix names the runners of which it has other versions. */
export const runners = process.env.TEST_RUNNER_NAMES?.split(',') ?? Object.keys(dialects);

export function versionOf(runner) {
  const [name] = dialects[runner].packages;
  const manifest = name && join(packagePath(name), 'package.json');
  return name ? JSON.parse(readFileSync(manifest)).version : process.versions.node;
}

/** `tests` maps a file's stem to its code, which starts on line 2 and may use `note`, `call` and `fs`. */
export function runnerProject(runner, tests, { config = {}, suite = {}, ...options } = {}) {
  const dialect = dialects[runner];
  const { header, args, load = (file) => `require('../src/${file}')` } = dialect;
  const { source = (code) => `module.exports = ${code}`, context = '' } = dialect;
  const written = Object.entries(tests).map(([stem, code]) => [
    `tests/${stem}.test.js`,
    `${header} ${common.replaceAll('\n', ' ')}\n${code}`
      .replace(/LOAD\((\S+?)\)/g, (_, file) => load(file))
      .replaceAll('CONTEXT', context),
  ]);
  const app = project(
    {
      'package.json': {},
      '.assurerc.json': {
        ...config,
        suites: { main: { runner, args, ...suite }, ...config.suites },
      },
      'src/add.js': source('(a, b) => a + b;'),
      'src/sub.js': source('(a, b) => a - b;'),
      ...dialect.files(options),
      ...Object.fromEntries(written),
    },
    {
      packages: [...dialect.packages, ...(options.packages ?? [])],
      copied: runner === 'playwright' || options.copied,
    },
  );
  return Object.assign(app, {
    /** Runs the runner's own command. */
    plain(more = []) {
      const words = dialect.bin ? `node_modules/${dialect.bin}`.split(' ') : ['--test', ...args];
      return app.spawn(process.execPath, [...words, ...more]).done;
    },
    /** Runs `assure test`, and adds each test's status by its own title. */
    async test(more = [], how) {
      app.remove('ran.log');
      const run = await app.json(['test', ...more], how);
      const all = run.result.suites.flatMap((one) => one.tests);
      const byTitle = Object.fromEntries(all.map((one) => [one.name.split(' › ').at(-1), one]));
      const statuses = Object.fromEntries(
        Object.entries(byTitle).map(([title, one]) => [title, one.status]),
      );
      return { ...run, byTitle, statuses, ran: app.lines('ran.log').sort() };
    },
  });
}
