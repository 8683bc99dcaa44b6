import { describe, expect, test } from 'vitest';
import { dialects, runnerProject, runners } from '../runners/dialects.js';
import { hasPostgres } from '../support/postgres.js';
import { notesApp } from './notes-app.js';

const hooks = {
  playwright: 'const { beforeAll, beforeEach, afterEach } = test;',
  vitest: "import { beforeAll, beforeEach, afterEach } from 'vitest';",
  jest: '',
  mocha: 'const beforeAll = before;',
  node: "const { before: beforeAll, beforeEach, afterEach } = require('node:test');",
};

const start = (runner) =>
  `${hooks[runner]} const { add, ask, connect, see, sql } = require('../notes.cjs');`;

/** Each file starts as the set-up left it, so the order of the two does not matter. */
const nested = (runner, file) => `${start(runner)}
  describe('outer', () => {
    beforeAll(() => add('outer'));
    describe('inner', () => {
      beforeAll(() => add('inner'));
      beforeAll(() => add('also'));
      beforeEach(() => add('each'));
      afterEach(() => add('after'));
      it('one', async () => { await ask('/add'); await see('${file} one'); });
      it('two', () => see('${file} two'));
    });
    describe('next', () => {
      it('three', () => see('${file} three'));
    });
  });`;

const failing = (runner) => `${start(runner)}
  it('fails', async () => {
    await ask('/add');
    await sql("update notes set text = '<b>new</b>' where id = 1");
    throw new Error('as planned');
  });
  it('crashes', () => ask('/crash'));
  it('leaves it open', async () => { await (await connect()).query("begin; insert into notes (text) values ('open')"); });
  it('is innocent', async () => { await ask('/'); await see('innocent'); });`;

const setUps = {
  playwright: [
    'setup.cjs',
    "module.exports = async () => { await require('./notes.cjs').add('global'); };",
  ],
  vitest: [
    'setup.mjs',
    "import notes from './notes.cjs'; export default async () => { await notes.add('global'); };",
  ],
  jest: ['setup.cjs', "module.exports = () => require('./notes.cjs').add('global');"],
  mocha: ['setup.cjs', "exports.mochaGlobalSetup = () => require('./notes.cjs').add('global');"],
};

describe.runIf(hasPostgres()).each(runners)('%s', (runner) => {
  test('undoes each test, and then each file, and shows the server side of a failure', async () => {
    const { config, prepare } = await notesApp({ reset: 'test' });
    const tests = { a: nested(runner, 'a'), b: nested(runner, 'b'), c: failing(runner) };
    const app = prepare(
      runnerProject(runner, tests, { config, packages: ['pg'], suite: { shards: 1 } }),
    );
    if (setUps[runner]) app.write(Object.fromEntries([setUps[runner]]));
    const base = ['seed', ...(setUps[runner] ? ['global'] : [])];
    const line = (name, ...texts) =>
      `${name}: ${[...base, ...texts].map((text, at) => at + 1 + text).join(' ')}`;
    const inner = ['outer', 'inner', 'also', 'each'];

    const { code, output, result } = await app.test(['--junit', 'all.xml', '--html', 'all.html']);
    expect(code, output).toBe(1);
    expect(app.seen().sort()).toEqual([
      ...['a', 'b'].flatMap((file) => [
        line(`${file} one`, ...inner, 'served'),
        line(`${file} three`, 'outer'),
        line(`${file} two`, ...inner),
      ]),
      line('innocent'),
    ]);
    const [{ tests: all, errors }] = result.suites;
    expect(errors).toEqual([]);
    const failed = all.filter(({ status }) => status === 'failed');
    expect(failed.map(({ name }) => name)).toEqual(['fails', 'crashes', 'leaves it open']);
    expect(failed[0].serverSide).toEqual([
      { source: 'app', kind: 'output', lines: ['asked /add with ***'] },
      {
        source: 'db',
        kind: 'rows',
        lines: [
          `+ notes  id: ${base.length + 1}, text: "served", password: ***`,
          '~ notes  id: 1, text: "seed" → "<b>new</b>"',
        ],
      },
    ]);
    expect(failed[1].serverSide).toEqual([
      {
        source: 'app',
        kind: 'died',
        lines: expect.arrayContaining(['Error: the cause']),
        log: '.assure/logs/app.service.log',
      },
    ]);
    expect(failed[2].message).toMatch(
      /In db, a transaction or a lock was left open, after `begin; insert/,
    );
    for (const text of [output, app.read('all.xml'), app.read('all.html')]) {
      expect(text).toContain('asked /add with ***');
      expect(text).toContain('app died');
      expect(text).not.toMatch(/not-for-reports|a-real-one/);
    }
    expect(app.read('all.html')).not.toContain('<b>new');

    config.databases.db.reset = 'file';
    app.remove('tests/c.test.js');
    const { args } = dialects[runner];
    app.write({ '.assurerc.json': { ...config, suites: { main: { runner, args, shards: 1 } } } });
    const second = await app.test();
    expect(second.code, second.output).toBe(0);
    const kept = [...inner, 'served', 'after', 'each'];
    expect(
      app
        .seen()
        .filter((one) => one.includes('two'))
        .sort(),
    ).toEqual([line('a two', ...kept), line('b two', ...kept)]);
  });
});

test.runIf(hasPostgres()).for(['run', 'test'])(
  'a Vitest test may have fixtures, under reset: %s',
  async (reset) => {
    const { config, prepare } = await notesApp({ reset });
    const a = `${start('vitest')}
      const withNotes = it.extend({
        own: [async ({ task }, use) => use(await add(task.name)), { auto: true }],
        note: async ({}, use) => use(await add('made')),
      });
      for (const name of ['one', 'two']) withNotes(name, ({ note }) => see(name));`;
    const app = prepare(
      runnerProject('vitest', { a }, { config, packages: ['pg'], suite: { shards: 1 } }),
    );
    const { code, output } = await app.test();
    expect({ code, seen: app.seen() }, output).toEqual({
      code: 0,
      seen: [
        'one: 1seed 2one 3made',
        reset === 'test' ? 'two: 1seed 2two 3made' : 'two: 1seed 2one 3made 4two 5made',
      ],
    });
  },
);
