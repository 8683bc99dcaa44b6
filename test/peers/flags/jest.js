import { green, mixed } from '../../runners/command-lines.js';
import { packagePath } from '../../support/project.js';
import { history, noting, overlapping, specs, waits } from './parts.js';

const required = (name) => `require('${packagePath(name)}')`;
const sequencer = {
  'backwards.js': `module.exports = class extends ${required('@jest/test-sequencer')}.default {
    sort(tests) { return tests.sort((a, b) => b.path.localeCompare(a.path)); }
  };`,
};
const filter = {
  'filter.js': `module.exports = (paths) => ({ filtered: paths.filter((path) => !/filtered/.test(path)) });`,
};
const mocks = {
  a: `const mock = jest.fn(() => 'own'); const real = { get: () => 'real' };
    it('first', () => { mock(); jest.spyOn(real, 'get').mockReturnValue('spy'); LOAD(add.js).seen = true; });
    it('second', () => note([mock.mock.calls.length, mock(), real.get(), LOAD(add.js).seen, LOAD(add.js)(1, 2), LOAD(sub.js)(3, 1)]));`,
};
const snapshots = {
  tests: {
    a: `it('a', () => { expect({ money: 5 }).toMatchSnapshot(); expect(1).toMatchInlineSnapshot(\`2\`); });`,
  },
  files: { 'money.js': `module.exports = { test: (one) => one?.money, print: () => 'EUR' };` },
};
const runsNothing = { passes: true, ours: ['--allow-empty'] };

export const rows = [
  {
    args: '--roots tests more --testMatch **/*.check.js --modulePathIgnorePatterns ignored --testPathPatterns wanted --filter ./filter.js --testSequencer ./backwards.js --runInBand',
    passes: true,
    isOrdered: true,
    files: {
      ...specs(['tests/wanted.check.js', 'more/wanted.check.js', 'more/wanted-b.check.js']),
      ...specs(['other/wanted.check.js', 'tests/wanted-ignored.check.js', 'tests/z.check.js']),
      ...specs(['tests/wanted-filtered.check.js']),
      ...sequencer,
      ...filter,
    },
  },
  {
    args: '--config other.json --rootDir=inner --testRegex check\\.js$ --filter ./filter.js --skipFilter --preset ./jest-preset.js',
    passes: true,
    files: {
      ...specs(['inner/filtered.check.js', 'outer.check.js']),
      'inner/filter.js': filter['filter.js'],
      'other.json': {},
      'inner/jest-preset.js': `${noting(`'preset'`)} module.exports = {};`,
    },
  },
  {
    args: '--runTestsByPath tests/[id].test.js --testNamePattern pays --globalSetup ./up.js --globalTeardown ./down.js --setupFilesAfterEnv ./after.js',
    passes: true,
    tests: { '[id]': green.till, i: green.cart },
    files: {
      'up.js': `module.exports = () => { ${noting(`'up'`)} };`,
      'down.js': `module.exports = () => { ${noting(`'down'`)} };`,
      'after.js': `afterEach(() => { ${noting(`'after'`)} });`,
    },
  },
  {
    args: '--moduleDirectories node_modules lib --modulePaths vendor --moduleFileExtensions js cjs json text --moduleNameMapper {"^alias$":"<rootDir>/lib/near.js"} --resolver ./resolver.js --transform {"text$":"./text.js"} --transformIgnorePatterns raw --haste {"defaultPlatform":"ios"} --globals {"G":1} --testEnvironment ./env.js --testEnvironmentOptions {"option":2}',
    passes: true,
    tests: {
      a: `for (const name of ['near', 'far', 'alias', 'resolved', '../a', '../raw.text', '../phone'])
        it(name, () => { try { note(require(name)); } catch { note('no ' + name); } });
        it('globals', () => note([globalThis.G, globalThis.option]));`,
    },
    files: {
      'lib/near.js': `module.exports = 'near';`,
      'vendor/far.js': `module.exports = 'far';`,
      'phone.ios.js': `module.exports = 'ios';`,
      'a.text': 'words',
      'raw.text': `module.exports = 'raw';`,
      'text.js': `exports.process = (text) => ({ code: 'module.exports = ' + JSON.stringify(text) });`,
      'resolver.js': `module.exports = (name, options) => options.defaultResolver(name === 'resolved' ? __dirname + '/vendor/far.js' : name, options);`,
      'env.js': `module.exports = class extends ${required('jest-environment-node')}.TestEnvironment {
        constructor(config, context) { super(config, context); this.global.option = 10 * config.projectConfig.testEnvironmentOptions.option; }
      };`,
    },
  },
  {
    args: '--automock --unmockedModulePathPatterns sub --resetModules --clearMocks',
    passes: true,
    tests: mocks,
  },
  { args: '--resetMocks --restoreMocks', passes: true, tests: mocks },
  {
    args: '--injectGlobals=false --maxConcurrency=1 --testTimeout=500 --waitForUnhandledRejections',
    passes: false,
    files: { 'each.cjs': '' },
    tests: {
      a: `const { test } = require('@jest/globals'); note(typeof it); ${overlapping('test.concurrent')}
        test('hangs', async () => { ${waits(2000)} });
        test('is handled late', () => { const late = Promise.reject(new Error('late')); setTimeout(() => late.catch(() => {})); return new Promise((done) => setImmediate(done)); });`,
    },
  },
  {
    args: '--collectCoverage --coverageProvider=v8 --coverageDirectory=covered --coverageReporters json-summary lcovonly --collectCoverageFrom={src,more}/*.js --coveragePathIgnorePatterns sub --coverageThreshold={"global":{"lines":100}}',
    passes: false,
    files: { 'more/unused.js': 'exports.unused = () => 1;' },
  },
  { args: '--updateSnapshot --snapshotSerializers ./money.js', passes: true, ...snapshots },
  { args: '--ci', passes: false, ...snapshots },
  {
    args: '--testResultsProcessor ./processor.js --testLocationInResults --logHeapUsage --reporters ./reporter.js --testRunner ./test-runner.js --runner ./runner.js',
    passes: true,
    files: {
      'processor.js': `module.exports = (all) => { for (const file of all.testResults) ${noting('[typeof file.memoryUsage, file.testResults[0].location?.line]')} return all; };`,
      'reporter.js': `module.exports = class { onRunComplete(_, all) { ${noting('all.numPassedTests')} } };`,
      'test-runner.js': `module.exports = (...args) => { ${noting(`'test runner'`)} const run = ${required('jest-circus/build/runner.js')}; return (run.default ?? run)(...args); };`,
      'runner.js': `module.exports = class extends ${required('jest-runner')}.default { runTests(...args) { ${noting(`'runner'`)} return super.runTests(...args); } };`,
    },
  },
  {
    args: '--projects a b c --selectProjects a b --ignoreProjects b',
    passes: true,
    files: {
      ...specs(['a/a.test.js', 'b/b.test.js', 'c/c.test.js']),
      ...Object.fromEntries(
        [...'abc'].map((id) => [`${id}/jest.config.json`, { displayName: id }]),
      ),
    },
  },
  ...['--onlyChanged', '--lastCommit', '--changedSince=HEAD~1', '--changedFilesWithAncestor'].map(
    (args) => ({ args, passes: true, ...history }),
  ),
  { args: '--onlyChanged --all', passes: true, ...history },
  {
    args: '--bail --runInBand --testSequencer ./backwards.js',
    passes: false,
    tests: { z: mixed.cart, a: green.till },
    files: sequencer,
  },
  {
    args: '--workerThreads --maxWorkers=2',
    passes: true,
    tests: { ...green, a: `it('a', () => note(require('worker_threads').isMainThread));` },
  },
  {
    args: '--detectLeaks',
    passes: false,
    tests: { till: green.till, leaks: `it('leaks', () => { fs.kept = globalThis; });` },
  },
  { args: '--passWithNoTests nothing', ...runsNothing },
  { args: '--listTests', prints: /tests\/till/, ...runsNothing },
  { args: '--collectTests', prints: /refunds/, ...runsNothing },
  { args: '--showConfig', prints: /"globalSetup"/, ...runsNothing },
  { args: '--clearCache --cacheDirectory=cache', prints: /Cleared .*\/cache\n/, ...runsNothing },
];

export const leftOut = {
  'It changes only what is printed': `--help --version --color --colors --debug --expand --noStackTrace
    --notify --notifyMode --openHandlesTimeout --showSeed --silent --useStderr --verbose`,
  'It changes only how long a run takes': '--cache --watchman --workerGracefulExitTimeout',
  'It is for a run that never ends, which assure hands to Jest': `--watch --watchAll --watchPathIgnorePatterns`,
  "It is only for Jasmine's API, which Jest no longer comes with": '--errorOnDeprecated',
  'Jest alone reads it, as it writes an inline snapshot': '--prettierPath',
};
