// Small projects and command lines, each of which must do under assure what it does on its own.
import { globSync } from 'tinyglobby';
import { expect } from 'vitest';
import { testsOf } from '../support/cucumber.js';
import { commitAll } from '../support/git.js';
import { dialects, runnerProject } from './dialects.js';

export const red = `throw new Error('red');`;
export const green = {
  cart: `describe('cart', () => {
    it('adds', async () => { note('adds'); LOAD(add.js)(1, 2); });
    it.skip('later', () => {});
  });`,
  till: `it('pays', () => note('pays')); it('refunds', () => note('refunds'));`,
};
export const mixed = {
  cart: `it('breaks', () => { note('breaks'); ${red} }); it('adds', () => note('adds'));`,
  till: green.till,
};
export const wobbly = {
  a: `it('wobbles', () => { note('try'); if (!fs.existsSync('seen')) { fs.writeFileSync('seen', ''); ${red} } });`,
};
export const only = {
  ...green,
  cart: `it.only('adds', () => note('adds')); it('b', () => note('b'));`,
};
export const stray = {
  a: `it('a', async () => { note('a'); Promise.reject(new Error('stray')); await new Promise((done) => setTimeout(done, 20)); });`,
};
const ifAsked = `process.argv.includes('--coverage') ? 100 : 0`;

/**
 * A row has the arguments, whether the runner passes, and what differs from the green project. The
 * first row of each runner is quick enough for `npm test`. test/peers/flags has the other flags.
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

/** `edit` replaces text in a file. Each of `commits` is the files of a commit, and `changes` follow the last. */
function projectOf(runner, { tests = green, files, edit, rename, commits, changes, ...options }) {
  const app = runnerProject(runner, tests, options);
  if (edit) app.write({ [edit[0]]: app.read(edit[0]).replace(edit[1], edit[2]) });
  if (rename) app.write({ [rename[1]]: app.read(rename[0]) });
  if (rename) app.remove(rename[0]);
  app.write({ ...files });
  if (commits) app.write({ '.git/info/exclude': '.assure\n*.log\n' });
  for (const commit of commits ? [{}, ...commits] : []) {
    app.write(commit);
    commitAll(app);
  }
  app.write({ ...changes });
  return app;
}

/** All that a run has left. The order of tests counts only if the row `isOrdered`. */
function leftIn(app, runner, { losesReport, isOrdered, prints }, { code, output }) {
  const paths = globSync('**', { cwd: app.root, ignore: ['node_modules'] });
  const here = (text) => text.replaceAll(`${app.root}/`, '');
  const read = (pattern, parse) =>
    Object.fromEntries(
      paths.filter((path) => pattern.test(path)).map((path) => [path, parse(app.read(path))]),
    );
  const hasReport = !losesReport && paths.some((path) => /^(out\/)?junit\.xml$/.test(path));
  const ran = app.lines('ran.log');
  return {
    passes: code === 0,
    ran: isOrdered ? ran : ran.sort(),
    setUps: app.lines('setup.log'),
    report: hasReport && dialects[runner].report(app).map(here),
    coverage: read(/coverage-summary\.json$/, (text) => JSON.parse(here(text))),
    texts: read(/^(tests\/|[^/]*\.config\.|.*\.(txt|patch)$)/, here),
    // Some names have a hash of the project's path.
    files: paths.map((path) => path.replace(/[\da-f]{16,}/g, '#')).sort(),
    printed: prints && prints.test(output),
  };
}

/** What a row leaves under the runner alone. With `runsFirst`, a plain run comes before. */
export async function onItsOwn(runner, row) {
  const app = await readyFor(runner, row);
  const run = await app.plain(row.args.split(' '));
  return { left: leftIn(app, runner, row, run), output: run.output };
}

async function readyFor(runner, row) {
  const app = projectOf(runner, row);
  if (row.runsFirst) await app.plain(row.runsFirst === true ? [] : row.runsFirst.split(' '));
  app.remove('ran.log');
  return app;
}

/**
 * Runs a row in two copies of its project, and compares all that the two runs leave. `isStricter` says
 * that assure fails what the runner passes, and `ours` are further flags for assure.
 */
export async function compare(runner, row) {
  const { args, passes, prints, isStricter, ours = [] } = row;
  const { left: expected, output } = await onItsOwn(runner, row);
  const app = await readyFor(runner, row);
  const run = await app.test([...ours, '--', ...args.split(' ')]);
  expect(expected, output).toMatchObject({ passes, printed: prints && true });
  expect(leftIn(app, runner, row, run), run.output).toEqual({
    ...expected,
    passes: passes && !isStricter,
  });
  if (!expected.report || !passes || isStricter) return;
  const passed = testsOf(run.result).filter(({ status }) => /passed|flaky/.test(status));
  // Some runners add a case for a file whose tests are all filtered out, or for an error that they ignore.
  const reported = expected.report.filter((line) => !/\.test\.js|stray|unhandled/i.test(line));
  expect(passed).toHaveLength(reported.filter((line) => line.endsWith(' passed')).length);
}
