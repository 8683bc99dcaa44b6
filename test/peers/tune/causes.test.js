import { describe, expect, test } from 'vitest';
import { freePort } from '../../support/machine.js';
import { hasPostgres } from '../../support/postgres.js';
import { postgresClient, tunable } from './app.js';

const slow = { timeout: 240_000 };

describe('a test that differs on shards', slow, () => {
  test('needs a file before it: both are named, and kept together', async () => {
    const app = tunable({
      a: { idles: '', 'signs up': 'global.user = 1;' },
      b: { 'signs in': 'assert.ok(global.user); await wait(300);' },
      c: {},
      d: {},
      e: {},
    });
    const { result, output } = await app.json(['tune']);
    expect(result.suites[0].causes, output).toMatchObject([
      {
        kind: 'needs',
        test: { file: 'test/b.js', name: 'signs in' },
        others: [{ file: 'test/a.js', name: 'signs up' }],
      },
    ]);
    expect(app.config().suites.main.together).toEqual([['test/a.js', 'test/b.js']]);
  });

  test.skipIf(!hasPostgres())('is broken by one: each file is undone', async () => {
    const sql = (text) => `await require('../db.js')('${text}')`;
    // The two long files get a shard each, so that c follows a without b.
    const app = tunable(
      {
        a: { litters: `${sql('insert into items values (1)')}; await wait(3500);` },
        b: { tidies: `${sql('delete from items')}; await wait(4500);` },
        c: { counts: `assert.equal((${sql('select * from items')}).length, 0);` },
      },
      {
        waitMs: 50,
        packages: ['pg'],
        more: {
          'package.json': { scripts: { 'migrate:test': 'node migrate.js' } },
          'db.js': postgresClient(`'postgres://ann@localhost:${await freePort()}/shop'`),
          'migrate.js': `require('./db.js')('create table items (n int)')`,
        },
      },
    );
    const { result, output } = await app.json(['tune']);
    expect(result.suites[0].causes, output).toMatchObject([
      {
        kind: 'broken',
        test: { name: 'counts' },
        others: [{ file: 'test/a.js', name: 'litters' }],
      },
    ]);
    expect(output).toMatch(/"counts".* is broken by "litters"/);
    expect(app.config().databases['test-db'].reset).toBe('file');
  });

  test('shares something with its neighbour: nothing is written where that leaves no gain', async () => {
    const body = `fs.mkdirSync(shared); await wait(2500); fs.rmdirSync(shared);`;
    const app = tunable({ a: { 'locks a': body }, b: { 'locks b': body } }, { waitMs: 0 });
    const before = app.read('.assurerc.json');
    const { result, output } = await app.json(['tune']);
    const [{ kind, test, others }] = result.suites[0].causes;
    expect({ kind, files: [test.file, others[0]?.file].sort() }, output).toEqual({
      kind: 'shares',
      files: ['test/a.js', 'test/b.js'],
    });
    expect(output).toMatch(/"locks .".* and "locks .".* share something/);
    expect({ code: result.exitCode, text: app.read('.assurerc.json') }).toEqual({
      code: 0,
      text: before,
    });
  });

  test('is flaky: nothing is written', async () => {
    const body = `fs.appendFileSync(shared, '.'); assert.notEqual(fs.readFileSync(shared).length, 2);`;
    const app = tunable({ a: { wobbles: body }, b: {} }, { waitMs: 2000 });
    const { result, output } = await app.json(['tune']);
    expect(result, output).toMatchObject({
      exitCode: 0,
      changes: [],
      suites: [{ status: 'unchanged', causes: [{ kind: 'flaky', test: { name: 'wobbles' } }] }],
    });
  });
});

test('a test that fails in a sandbox is not blamed on its neighbour', slow, async () => {
  const app = tunable(
    { a: { 'is at home': 'assert.equal(process.cwd(), fs.readFileSync(shared, "utf8"));' }, b: {} },
    { waitMs: 3000, suite: { command: 'node node_modules/mocha/bin/mocha.js' } },
  );
  app.write({ '../common': app.root });
  const { result, output } = await app.json(['tune']);
  expect(result.suites[0].causes, output).toMatchObject([{ kind: 'private', others: [] }]);
  expect(app.config().suites.main).toMatchObject({ sandbox: false, shards: 2 });
});

test(
  'a hook that failed by chance in the serial run costs two runs, and no gain',
  slow,
  async () => {
    const hook = `const fs = require('fs'), { SHARED } = process.env;
    describe('c', () => {
      before(() => { if (!fs.existsSync(SHARED)) { fs.writeFileSync(SHARED, ''); throw new Error('deadlock'); } });
      for (const name of ['one', 'two', 'three']) it(name, () => {});
    });`;
    const app = tunable({ a: {}, b: {} }, { waitMs: 2000, more: { 'test/c.js': hook } });
    const { result, output } = await app.json(['tune']);
    expect(result.suites[0].causes, output).toMatchObject([
      { kind: 'flaky', test: { file: 'test/c.js' } },
    ]);
    expect(output.match(/\d {2}test\/c.js (alone|after).*:/g)).toHaveLength(2);
    expect(app.config().suites.main.shards).toBe(2);
  },
);

test('the search for causes ends once shards are seen to be no quicker', slow, async () => {
  // Every run but the first takes three times as long.
  const works = (file, ms) => `await wait(${ms} * (fs.existsSync(shared + '${file}') ? 3 : 1));
    fs.writeFileSync(shared + '${file}', '');`;
  const app = tunable(
    {
      a: { sets: 'global.a = 1;', works: works('a', 300) },
      b: { 'needs a': 'assert.ok(global.a);', works: works('b', 300) },
      c: { sets: 'global.c = 1;', works: works('c', 1500) },
      d: { 'needs c': 'assert.ok(global.c);', works: works('d', 1500) },
    },
    { waitMs: 0 },
  );
  const { result, output } = await app.json(['tune']);
  expect(result, output).toMatchObject({ changes: [], suites: [{ causes: [{ kind: 'needs' }] }] });
  expect(result.suites[0].leftAlone.join()).toMatch(/"needs c".*Its cause was not looked for/);
});
