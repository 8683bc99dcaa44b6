import { describe, expect, test } from 'vitest';
import { project } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';

const withSchema = (schema) => project({ '.assurerc.json': { assurances: { schema } } });

test("a check that holds while another run's fixer is at work waits for that fixer", async () => {
  const app = withSchema({ check: 'test -e half', fix: 'touch half; node call.cjs fixer' });
  const calls = await switchboard(app);
  app.start();
  const fixer = await calls.next('fixer');
  const second = app.start();
  await second.printed(/the fixer of schema/);
  expect(second.child.exitCode).toBe(null);
  fixer.answer();
  expect((await second.done).code).toBe(0);
});

test('a run that waited for a fixer which failed says so, and does not repeat it', async () => {
  const app = withSchema({ check: 'false', fix: 'echo ran >> fixes; node call.cjs fixer' });
  const calls = await switchboard(app);
  app.start();
  const fixer = await calls.next('fixer');
  const second = app.start();
  await second.printed(/the fixer of schema/);
  fixer.answer('7');
  const { code, output } = await second.done;
  expect({ code, fixes: app.lines('fixes') }).toEqual({ code: 3, fixes: ['ran'] });
  expect(output).toMatch(/waited for another's fixer[^]*code 7/);
});

describe('a fixer that did not succeed, though the check then holds', () => {
  const halfWay = { check: 'test -e half', fix: 'echo ran >> fixes; touch half; test -e works' };

  test('closes the gate, and is repeated until it succeeds', async () => {
    const app = withSchema(halfWay);
    const first = await app.run();
    expect(first).toMatchObject({
      code: 3,
      output: expect.stringContaining('assure gate schema --no-fix'),
    });
    const again = (await app.run()).code;
    app.write({ works: '' });
    const [mended, later] = [(await app.run()).code, (await app.run()).code];
    expect({ again, mended, later, fixes: app.lines('fixes').length }).toEqual({
      again: 3,
      mended: 0,
      later: 0,
      fixes: 3,
    });
  });

  test('is forgotten only when --no-fix names it', async () => {
    const app = withSchema(halfWay);
    await app.run();
    const codeOf = async (...args) => (await app.run(args)).code;
    expect({
      unnamed: await codeOf('--no-fix'),
      named: await codeOf('gate', 'schema', '--no-fix'),
      after: await codeOf(),
      fixes: app.lines('fixes').length,
    }).toEqual({ unnamed: 3, named: 0, after: 0, fixes: 1 });
  });

  test('is repeated by a run in another checkout that waited while it was killed', async () => {
    const schema = { check: 'test -e "$HALF"', fix: 'touch "$HALF"; node call.cjs fixer' };
    const [first, second] = [withSchema(schema), withSchema(schema)];
    const calls = await switchboard(first, second);
    second.env = Object.assign(first.env, { HALF: first.path('half') });
    const killed = first.start();
    await calls.next('fixer');
    const waiting = second.start();
    await waiting.printed(/the fixer of schema/);
    killed.child.kill('SIGKILL');
    (await calls.next('fixer')).answer();
    expect(await waiting.done).toMatchObject({
      code: 0,
      output: expect.stringContaining('cut short'),
    });
  });

  test('does not count when it is the repeat of `verify`', async () => {
    const app = withSchema({ check: 'test -d made', fix: 'mkdir made' });
    const verify = (await app.run(['verify'])).code;
    expect({ verify, after: (await app.run()).code }).toEqual({ verify: 0, after: 0 });
  });
});

test('a fixer that failed does not use up its `wait`', async () => {
  const app = withSchema({ check: 'false', fix: 'exit 5', wait: '1h' });
  expect(await app.run()).toMatchObject({ code: 3, output: expect.stringContaining('code 5') });
});

describe('while a suite relies on an assurance', () => {
  const assure = 'node node_modules/assure-preflight/bin/assure.js';
  const seeded = (command, more) =>
    project({
      '.assurerc.json': {
        assurances: { seed: { check: 'grep -qx seed db', fix: 'echo seed > db', ...more } },
        suites: { t: { command: `echo order > db; node call.cjs suite; ${command}` } },
      },
    });

  test("another run's fixer waits for it", async () => {
    const app = seeded('grep -q order db');
    const calls = await switchboard(app);
    const suite = app.start(['test']);
    const running = await calls.next('suite');
    const gate = app.start();
    await gate.printed(/a running suite/);
    running.answer();
    expect({ suite: (await suite.done).code, gate: (await gate.done).code }).toEqual({
      suite: 0,
      gate: 0,
    });
  });

  test('a fixer that is not `disruptive` runs at once', async () => {
    const app = seeded('true', { disruptive: false });
    const calls = await switchboard(app);
    app.start(['test']);
    await calls.next('suite');
    expect({ code: (await app.run()).code, db: app.read('db') }).toEqual({ code: 0, db: 'seed\n' });
  });

  test('a run inside the suite waits neither for it, nor for a run in line behind it', async () => {
    const app = seeded(`${assure} exec seed -- grep -qx seed db`);
    const calls = await switchboard(app);
    const suite = app.start(['test']);
    const running = await calls.next('suite');
    await app.start().printed(/a running suite/);
    running.answer();
    expect((await suite.done).code).toBe(0);
  });

  test('a run inside a fixer fails at once if it needs that fixer', async () => {
    const { code, output } = await withSchema({ check: 'false', fix: assure }).run();
    expect({ code, output }).toEqual({
      code: 3,
      output: expect.stringContaining('would wait for ever'),
    });
  });
});
