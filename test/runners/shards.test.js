// A suite on several shards must leave what its serial command leaves.
import { globSync } from 'tinyglobby';
import { describe, expect, test } from 'vitest';
import { dialects, runnerProject, runners } from './dialects.js';

const using = (name, source) =>
  `it('${name}', async () => { console.log('from ${name}'); LOAD(${source}.js)(1, 2); });`;
const tests = {
  a: `describe('cart', () => { ${using('adds', 'add')} it.skip('later', () => {}); });`,
  b: `${using('takes', 'sub')} it('breaks', () => { require('node:assert').deepStrictEqual({ a: 1 }, { a: 2 }); });`,
  c: using('adds again', 'add'),
};
const summary = 'coverage/coverage-summary.json';

function leftBy(app, runner, code) {
  return {
    code,
    report: dialects[runner].report(app),
    coverage: app.exists(summary) && JSON.parse(app.read(summary).replaceAll(app.root, '')),
    files: globSync('**', { cwd: app.root, ignore: ['node_modules', 'setup.log'] }).sort(),
  };
}

describe.concurrent.for(runners)('%s', (runner) => {
  const { coverage = [] } = dialects[runner];

  test.for([false, true])('shards leave what one run does, with sandbox: %s', async (sandbox) => {
    const [own, ours] = [{}, { shards: 2, sandbox }].map((suite) =>
      runnerProject(runner, tests, { suite, threshold: 100 }),
    );
    const expected = leftBy(own, runner, (await own.plain(coverage)).code);
    const run = await ours.test(['--', ...coverage]);
    expect(expected.report).toHaveLength(5);
    expect(leftBy(ours, runner, run.code), run.output).toEqual(expected);
    expect(run.result.suites[0], run.output).toMatchObject({ shards: 2, workers: 2, errors: [] });
    expect(run.statuses).toEqual({
      adds: 'passed',
      later: 'skipped',
      takes: 'passed',
      breaks: 'failed',
      'adds again': 'passed',
    });
  });
});
