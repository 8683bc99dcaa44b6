// Playwright behind a script. Before 1.63 it cannot pause after its listing, so it is held before it begins.
import { expect, test } from 'vitest';
import { project } from '../../support/project.js';

const slow = { timeout: 120_000 };
const spec = (name) => `require('@playwright/test').test('${name}', () => {
  require('fs').appendFileSync(process.env.STEPS, '${name}\\n');
});`;

/** The script builds one of the tests, and hands the runner a variable and an argument. */
async function runBehindScript({ files, suite, args = [] } = {}) {
  const app = project(
    {
      'playwright.config.js': 'module.exports = { testDir: process.env.FOLDER, workers: 1 };',
      'e2e/a.spec.js': spec('a'),
      'e2e/ignored.spec.js': spec('ignored'),
      'b.txt': spec('b'),
      'run.sh': `set -e
        echo build >> "$STEPS"; cp b.txt "b.$$"; mv "b.$$" e2e/b.spec.js
        FOLDER=e2e node node_modules/@playwright/test/cli.js test --grep-invert ignored
        echo after >> "$STEPS"`,
      '.assurerc.json': {
        suites: { e2e: { runner: 'playwright', command: 'sh run.sh', ...suite } },
      },
      '../steps': '',
      ...files,
    },
    { packages: ['@playwright/test'] },
  );
  const env = { STEPS: app.path('../steps') };
  const { code, output } = await app.run(['test', ...args], { env });
  return { code, output, steps: app.read('../steps').split('\n').filter(Boolean).sort() };
}

test('the steps before the runner run once', slow, async () => {
  const { code, steps, output } = await runBehindScript();
  expect({ code, steps }, output).toEqual({ code: 0, steps: ['a', 'after', 'b', 'build'] });
});

test.for([true, false])('on shards they run once for each (sandbox: %s)', slow, async (sandbox) => {
  const { code, steps, output } = await runBehindScript({ suite: { shards: 2, sandbox } });
  expect({ code, steps }, output).toEqual({
    code: 0,
    steps: ['a', 'after', 'after', 'b', 'build', 'build'],
  });
});

test('a selection reaches the runner that waited', slow, async () => {
  const { code, steps, output } = await runBehindScript({ args: ['--name', '^b$'] });
  expect({ code, steps }, output).toEqual({ code: 0, steps: ['after', 'b', 'build'] });
});

test('a file that does not load fails the run, and no later step runs', slow, async () => {
  const files = { 'b.txt': 'throw new Error("no such helper")' };
  const { code, steps, output } = await runBehindScript({ files });
  expect({ code, steps }, output).toEqual({ code: 1, steps: ['build'] });
  expect(output).toContain('no such helper');
});

test('a step that fails before the runner is shown', slow, async () => {
  const { code, output } = await runBehindScript({ files: { 'run.sh': 'echo no tsc; exit 3' } });
  expect(code, output).toBe(1);
  expect(output).toMatch(/never reported in[^]*no tsc/);
});

test('with nothing selected, no test and no later step runs', slow, async () => {
  const { code, steps, output } = await runBehindScript({ args: ['--name', 'none such'] });
  expect(code, output).not.toBe(0);
  expect(steps).toEqual(['build']);
});
