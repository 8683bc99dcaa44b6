// Around shards, c8 and nyc report once, on the whole run.
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dialects, runnerProject } from '../runners/dialects.js';
import { bin, packagePath } from '../support/project.js';

const tools = join(import.meta.dirname, 'wrappers/node_modules/.bin');
const tests = {
  a: `it('a', () => { LOAD(add.js)(1, 2); });`,
  b: `it('b', () => { LOAD(sub.js)(1, 2); });`,
};
const reports = '--all --include src --reporter json-summary --reporter text';
const checks = '--check-coverage --functions 100';

function measured(runner, script, suite) {
  const app = runnerProject(runner, tests, { suite: { shards: 2, args: undefined, ...suite } });
  const mocha = join(packagePath('mocha'), '../.bin');
  app.env.PATH = [mocha, tools, app.env.PATH].join(delimiter);
  app.write({ 'package.json': { scripts: { test: script } } });
  return app;
}

function summaryOf(app) {
  return JSON.parse(app.read('coverage/coverage-summary.json').replaceAll(app.root, ''));
}

describe.concurrent('on two shards', () => {
  test.for([
    ['mocha', `c8 ${reports} ${checks} mocha`, true],
    ['mocha', `c8 ${reports} ${checks} mocha`, false],
    [
      'node',
      `c8 ${reports} tsx --test tests/*.js && c8 check-coverage --all --include src --functions 100`,
      true,
    ],
    ['mocha', `nyc ${reports} ${checks} mocha`, true],
    ['mocha', `nyc --silent --all --include src mocha && nyc report ${reports} ${checks}`, false],
  ])('%s under `%s`, with sandbox: %s', async ([runner, script, sandbox]) => {
    const app = measured(runner, script, { command: 'npm test', sandbox });
    expect((await app.spawn('npm', ['test']).done).code).toBe(0);
    const expected = summaryOf(app);
    app.remove('coverage');
    const { code, output } = await app.test();
    expect({ code, tables: output.match(/All files/g) }, output).toEqual({
      code: 0,
      tables: ['All files'],
    });
    expect(summaryOf(app)).toEqual(expected);
    app.write({ 'src/unused.js': app.read('src/add.js') });
    const { result } = await app.test();
    expect(result.suites[0].errors).toEqual([expect.stringMatching(/66\.6\d%.*threshold/)]);
  });

  test.for([
    [
      'mocha',
      `c8 --include dist --reporter json-summary ${checks} mocha --no-config -R xunit -O output=out/junit.xml dist/tests`,
    ],
    ['jest', 'jest --roots dist --coverage --collectCoverageFrom "dist/src/**"'],
  ])(
    '%s reports on code that its script builds, which stays in the sandbox',
    async ([runner, script]) => {
      const app = measured(runner, `mkdir -p dist && cp -r src tests dist && ${script}`, {
        command: 'npm test',
      });
      const { code, output } = await app.test();
      expect({ code, built: app.exists('dist/src') }, output).toEqual({ code: 0, built: false });
      expect(dialects[runner].report(app)).toHaveLength(2);
      expect(summaryOf(app)).toMatchObject({
        '/dist/src/add.js': { functions: { pct: 100 } },
        '/dist/src/sub.js': { functions: { pct: 100 } },
      });
    },
  );

  test('c8 around assure sees what ran in the sandboxes', async () => {
    const app = measured('mocha', '', { sandbox: true });
    const words = [...`${reports} ${checks}`.split(' '), process.execPath, bin, 'test'];
    const { code, output } = await app.spawn('c8', words).done;
    expect({ code, functions: summaryOf(app).total.functions.covered }, output).toEqual({
      code: 0,
      functions: 2,
    });
  });
});
