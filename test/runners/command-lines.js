// Small projects and command lines, each of which must do under assure what it does on its own.
import { globSync } from 'tinyglobby';
import { expect } from 'vitest';
import { dialects, runnerProject } from './dialects.js';

const red = `throw new Error('red');`;
const green = {
  cart: `describe('cart', () => {
    it('adds', async () => { note('adds'); LOAD(add.js)(1, 2); });
    it.skip('later', () => {});
  });`,
  till: `it('pays', () => note('pays')); it('refunds', () => note('refunds'));`,
};
const mixed = {
  cart: `it('breaks', () => { note('breaks'); ${red} }); it('adds', () => note('adds'));`,
  till: green.till,
};
const wobbly = {
  a: `it('wobbles', () => { note('try'); if (!fs.existsSync('seen')) { fs.writeFileSync('seen', ''); ${red} } });`,
};
const only = { ...green, cart: `it.only('adds', () => note('adds')); it('b', () => note('b'));` };
const stray = {
  a: `it('a', async () => { note('a'); Promise.reject(new Error('stray')); await new Promise((done) => setTimeout(done, 20)); });`,
};
const ifAsked = `process.argv.includes('--coverage') ? 100 : 0`;

/**
 * A row has the arguments, whether the runner passes, and what differs from the green project.
 * `edit` replaces text in a config. The first row of each runner is quick enough for `npm test`.
 */
export const tables = {
  jest: [
    {
      args: '--coverage',
      passes: false,
      files: {
        'jest.config.js': `module.exports = { ...require('./base.json'), coverageThreshold: { global: { functions: ${ifAsked} } } };`,
      },
      rename: ['jest.config.json', 'base.json'],
    },
    { args: 'till -t pays --runInBand', passes: true },
    { args: '--shard=1/2 --ci --randomize --seed=1', passes: true },
    { args: '--findRelatedTests src/add.js --json --outputFile=out/all.json', passes: true },
    { args: '--testPathIgnorePatterns till --testFailureExitCode=7', passes: false, tests: mixed },
    { args: '--onlyFailures', passes: false, tests: mixed, runsFirst: true },
    {
      args: '--forceExit --detectOpenHandles',
      passes: true,
      tests: { a: `it('a', () => { note('a'); setInterval(() => {}, 100); });` },
    },
    {
      args: '--setupFiles ./mock.js',
      passes: true,
      files: {
        'mock.js': `jest.mock('net'); jest.mock('fs', () => ({ appendFileSync: jest.requireActual('fs').appendFileSync }));`,
      },
    },
  ],
  vitest: [
    {
      args: 'cart --coverage',
      passes: false,
      edit: ['vitest.config.mjs', '"thresholds":{}', `"thresholds":{ functions: ${ifAsked} }`],
    },
    { args: '--exclude **/cart* -t pays --pool=threads', passes: true },
    { args: '--shard=1/2 --no-isolate', passes: true },
    { args: 'tests/till.test.js:2 --no-file-parallelism', passes: true },
    { args: '--retry=1', passes: true, tests: wobbly },
    { args: '--allowOnly=false', passes: false, tests: only },
    { args: '--sequence.shuffle.tests --sequence.seed=1', passes: false, tests: stray },
    { args: '--dangerouslyIgnoreUnhandledErrors', passes: true, tests: stray },
  ],
  mocha: [
    { args: '--bail --sort', passes: false, tests: mixed },
    { args: '--fgrep pays --invert', passes: true },
    { args: '--parallel --jobs 2 --grep adds|pays', passes: true },
    {
      args: '--ignore tests/cart.test.js --file first.js',
      passes: true,
      files: { 'first.js': `before(() => require('fs').appendFileSync('ran.log', 'first\\n'));` },
    },
    { args: '--retries 1 --exit', passes: true, tests: wobbly },
    { args: '--forbid-pending', passes: false },
    {
      args: '--check-leaks',
      passes: false,
      tests: { a: `it('a', () => { note('a'); globalThis.leak = 1; });` },
    },
    {
      args: '--node-option expose-gc',
      passes: true,
      tests: { a: `it('a', () => note(typeof gc));` },
    },
  ],
  node: [
    {
      args: '--require ./ext.cjs',
      passes: true,
      files: {
        'ext.cjs': `require.extensions['.js'] = ((load) => (module, path) => { require('fs').appendFileSync('ran.log', /tests/.test(path) ? 'loaded\\n' : ''); load(module, path); })(require.extensions['.js']);`,
      },
    },
    { args: '--test-name-pattern=pays', passes: true },
    { args: '--test-shard=1/2 --test-concurrency=2', passes: true },
    { args: '--test-only', passes: true, tests: only },
    {
      args: '--test-force-exit',
      passes: true,
      tests: { ...green, a: `it('a', () => { setInterval(() => {}, 100); });` },
      losesReport: true,
    },
    {
      args: '--experimental-test-coverage',
      passes: false,
      tests: mixed,
      files: {
        'plain.test.js': '',
        '.hidden/a.test.js': `require('fs').appendFileSync('ran.log', 'hidden\\n');`,
      },
    },
  ],
  playwright: [
    { args: '--grep-invert refunds --repeat-each 2', passes: true },
    { args: '--shard=2/2 --fully-parallel', passes: true },
    { args: '--retries=1 --fail-on-flaky-tests', passes: false, tests: wobbly },
    {
      args: '--project=two --no-deps',
      passes: true,
      more: `projects: [{ name: 'one', testMatch: /cart/ }, { name: 'two', testMatch: /till/, dependencies: ['one'] }]`,
    },
  ],
};

/** Runs a row in two copies of its project, and compares all that the two runs leave. */
export async function compare(
  runner,
  { args, passes, tests = green, files, edit, rename, runsFirst, losesReport, more },
) {
  const words = args.split(' ');
  const [own, ours] = [0, 1].map(() => {
    const app = runnerProject(runner, tests, { more });
    if (edit) app.write({ [edit[0]]: app.read(edit[0]).replace(edit[1], edit[2]) });
    if (rename) app.write({ [rename[1]]: app.read(rename[0]) });
    if (rename) app.remove(rename[0]);
    app.write({ ...files });
    return app;
  });
  for (const app of runsFirst ? [own, ours] : []) {
    await app.plain();
    app.remove('ran.log');
  }
  const summary = 'coverage/coverage-summary.json';
  const left = (app, code) => ({
    passes: code === 0,
    ran: app.lines('ran.log').sort(),
    setUps: app.lines('setup.log'),
    report:
      losesReport || dialects[runner].report(app).map((line) => line.replace(`${app.root}/`, '')),
    coverage: app.exists(summary) && JSON.parse(app.read(summary)).total,
    files: globSync('**', { cwd: app.root, ignore: ['node_modules'] }).sort(),
  });
  const expected = left(own, (await own.plain(words)).code);
  const run = await ours.test(['--', ...words]);
  expect(expected.passes).toBe(passes);
  expect(left(ours, run.code), run.output).toEqual(expected);
  if (losesReport || !passes) return;
  const passed = run.result.suites[0].tests.filter(({ status }) => /passed|flaky/.test(status));
  // Some runners add a case for a file whose tests are all filtered out, or for an error that they ignore.
  const reported = expected.report.filter((line) => !/\.test\.js|stray|unhandled/i.test(line));
  expect(passed).toHaveLength(reported.filter((line) => line.endsWith(' passed')).length);
}
