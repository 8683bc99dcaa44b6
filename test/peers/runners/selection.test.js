import { describe, expect, test } from 'vitest';
import { runnerProject, runners, versionOf } from '../../runners/dialects.js';
import { canDebug, pausesOf } from '../../support/debugger.js';
import { freePort } from '../../support/machine.js';

const tests = {
  cart: `describe('cart @smoke', () => {
    it('adds', () => note('adds'));
    it('adds twice @slow', () => note('twice'));
  });`,
  till: `it('pays', () => { note('pays'); if (fs.existsSync('broken')) throw new Error('no good'); });
    it('refunds', () => note('refunds'));`,
};

describe.concurrent.for(runners)('%s', (runner) => {
  const canRuleOut = runner !== 'node' || parseInt(versionOf(runner)) >= 22;

  test.for([
    ['a path', ['tests/till.test.js'], ['pays', 'refunds']],
    ['a line', ['tests/cart.test.js:3'], runner === 'node' ? ['adds', 'twice'] : ['adds']],
    ['a name', ['--name', 'refun|twice'], ['refunds', 'twice']],
    ...(runner === 'node'
      ? []
      : [['a name with its describe', ['--name', 'smoke adds$'], ['adds']]]),
    ['a tag', ['--tags', '@slow'], ['twice']],
    ...(canRuleOut ? [['tags', ['--tags', '@smoke and not @slow'], ['adds']]] : []),
  ])('%s selects', async ([, args, ran]) => {
    const run = await runnerProject(runner, tests).test(args);
    expect({ code: run.code, ran: run.ran, results: Object.values(run.statuses) }).toEqual({
      code: 0,
      ran,
      results: ran.map(() => 'passed'),
    });
  });

  test('a path that matches no test is exit 2', async () => {
    expect((await runnerProject(runner, tests).test(['src/add.js'])).code).toBe(2);
  });

  test('--failed runs only what failed', async () => {
    const app = runnerProject(runner, tests);
    app.write({ broken: '' });
    await app.test();
    app.remove('broken');
    expect(await app.test(['--failed'])).toMatchObject({
      code: 0,
      ran: runner === 'node' ? ['pays', 'refunds'] : ['pays'],
    });
  });

  test('a line is the test that is declared there, whatever its title, or else the file', async () => {
    const a = `it('first', () => note('first'));
      for (const name of ['x', 'y'])
        it(name, () => note(name));`;
    const app = runnerProject(runner, { a });
    const all = ['first', 'x', 'y'];
    expect((await app.test(['tests/a.test.js:4'])).ran).toEqual(
      runner === 'node' ? all : ['x', 'y'],
    );
    expect((await app.test(['tests/a.test.js:1'])).ran).toEqual(all);
  });

  test('--failed finds a test that was renamed and moved, and forgets its old name', async () => {
    const code = `it('adds', () => { throw new Error('red'); });\nit('pays', () => { throw new Error('red'); });`;
    const app = runnerProject(runner, { a: code });
    await app.test();
    const edited = `\n\nit('sums', () => { throw new Error('red'); });\nit('pays', () => {});`;
    app.write({ 'tests/a.test.js': app.read('tests/a.test.js').replace(code, edited) });
    expect(await app.test(['--failed'])).toMatchObject({
      code: 1,
      statuses: { sums: 'failed', pays: 'passed' },
    });
    expect(app.read('.assure/history/suite-main.json')).not.toContain('adds');
  });

  test('runs beside another suite', async () => {
    const app = runnerProject(runner, tests, {
      config: { suites: { other: { command: 'true' } } },
    });
    expect(await app.test()).toMatchObject({ code: 0, ran: ['adds', 'pays', 'refunds', 'twice'] });
    expect(app.lines('setup.log')).toEqual(runner === 'node' ? [] : ['up', 'down']);
  });

  test('--recheck each names what broke an assurance', async () => {
    const config = { assurances: { db: { check: { file: 'db' } } } };
    const breaks = `it('drops', () => fs.rmSync('db'));`;
    const app = runnerProject(runner, { a: `it('a', () => {});`, breaks }, { config });
    app.write({ db: '' });
    expect((await app.test(['--recheck', 'each'])).result).toMatchObject({
      exitCode: 4,
      drift: [{ name: 'db', brokenBy: expect.stringContaining('breaks.test.js') }],
    });
  });

  test('a quiet run says where its inspector listens', async () => {
    const app = runnerProject(runner, { a: `it('a', () => {});` });
    const { stderr } = await app.run(['test', '--quiet', '--inspect=0']);
    expect(stderr).toMatch(/^Debugger listening on ws:/m);
  });

  test.runIf(canDebug)('--inspect-brk after -- reaches the test', async () => {
    const app = runnerProject(runner, {
      a: `it('a', () => { const mine = 42; debugger; note(mine); });`,
    });
    const run = app.start(['test', '--', `--inspect-brk=${await freePort()}`]);
    const pauses = await pausesOf(run, { detachAt: 2 });
    expect({ code: (await run.done).code, pauses }).toEqual({ code: 0, pauses: 2 });
  });
});
