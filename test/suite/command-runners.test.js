import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { project, repository } from '../support/project.js';
import { shared } from '../support/scope.js';

/** Runners that also have a `runner` of their own, which people may still run as commands. */
const recipes = JSON.parse(readFileSync(join(import.meta.dirname, 'runner-commands.json'), 'utf8'));

const imports = {
  vitest: "import { test } from 'vitest';",
  jest: '',
  node: "const { test } = require('node:test');",
};

/** Each test notes that it ran, and fails while there is a file `break-NAME`, or once for `flake-NAME`. */
function sample(runner, files) {
  const source = (names) => `${imports[runner]}
    const fs = process.getBuiltinModule('node:fs');
    for (const name of ${JSON.stringify(names)}) test(name, () => {
      fs.appendFileSync('ran', name + '\\n');
      const flakes = fs.existsSync('flake-' + name);
      fs.rmSync('flake-' + name, { force: true });
      if (flakes || fs.existsSync('break-' + name)) throw new Error(name + ' <broke>');
    });`;
  const app = project(
    {
      'package.json': {},
      '.assurerc.json': { suites: { unit: { ...recipes[runner], workers: 2 } } },
      ...Object.fromEntries(Object.entries(files).map(([file, names]) => [file, source(names)])),
    },
    { packages: { vitest: ['vitest'], jest: ['jest', 'jest-junit'], node: [] }[runner] },
  );
  app.env.PATH += delimiter + join(repository, 'node_modules/.bin');
  return {
    ...app,
    async test(...args) {
      app.remove('ran');
      const run = await app.json(['test', ...args]);
      const { tests } = run.result.suites[0];
      const seen = Object.fromEntries(tests.map(({ id, status }) => [id, status]));
      return { ...run, tests, seen, ran: app.lines('ran').sort() };
    },
  };
}

test.each(['vitest', 'jest', 'node'])('%s: --bail, --retry, --failed and paths', async (runner) => {
  const odd = "test/it's (a+) $x.test.js";
  const app = sample(runner, {
    'test/cart.test.js': ['adds', 'totals'],
    'test/pay.test.js': ['pays'],
    [odd]: ['odd'],
  });
  app.write({ 'break-totals': '', 'flake-pays': '' });

  // That makes each file a batch, and the broken one comes first.
  const bailed = await app.test('--bail', '--recheck', 'each');
  expect(bailed).toMatchObject({ code: 1, ran: ['adds', 'totals'], seen: { [odd]: 'not-run' } });

  const retried = await app.test('--failed', '--retry', '1', '--junit', 'all.xml');
  expect(retried.seen).toEqual({
    'test/cart.test.js > adds': 'passed',
    'test/cart.test.js > totals': 'failed',
    'test/pay.test.js > pays': 'flaky',
    [`${odd} > odd`]: 'passed',
  });
  expect(retried.code).toBe(1);
  expect(retried.ran).toEqual(['adds', 'adds', 'odd', 'pays', 'pays', 'totals', 'totals']);
  expect(retried.tests.find(({ name }) => name === 'totals').message).toContain('totals <broke>');
  expect(app.read('all.xml').match(/<testcase /g)).toHaveLength(4);

  app.remove('break-totals');
  expect(await app.test('--failed')).toMatchObject({ code: 0, ran: ['adds', 'totals'] });
  expect(await app.test(odd)).toMatchObject({ code: 0, ran: ['odd'] });
});

describe("vitest's filters", () => {
  const run = shared(async () => {
    const app = sample('vitest', {
      'test/a.test.js': ['outer'],
      'test/unit/test/a.test.js': ['inner'],
      'test/left-out.test.js': ['never'],
      'test/z.test.js': ['last'],
    });
    app.write({ 'vitest.config.mjs': "export default { test: { exclude: ['**/left-out*'] } };" });
    return app.test();
  });

  test('a file that they match twice runs once', async () => {
    expect((await run()).ran).toEqual(['inner', 'last', 'outer']);
  });

  test('a file that they leave out fails', async () => {
    expect(await run()).toMatchObject({ code: 1, seen: { 'test/left-out.test.js': 'failed' } });
  });
});

test('node:test: groups, to-dos, a failing parent and a file that does not load', async () => {
  const app = sample('node', {});
  app.write({
    'test/group.test.js': `const { describe, test } = require('node:test');
      describe('cart', () => { test('adds', () => {}); test.todo('later', () => { throw 1; }); });`,
    'test/parent.test.js': `require('node:test')('parent', async (t) => {
      await t.test('child', () => {}); throw new Error('after the child'); });`,
    'test/syntax.test.js': 'const (',
  });
  const { seen } = await app.test();
  expect(seen).toEqual({
    'test/group.test.js > cart > adds': 'passed',
    'test/group.test.js > cart > later': 'skipped',
    'test/parent.test.js > parent > child': 'passed',
    'test/parent.test.js': 'failed',
    'test/syntax.test.js > test/syntax.test.js': 'failed',
  });
});
