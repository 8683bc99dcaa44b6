// Neighbouring suites that say `concurrent` run side by side.
import { expect, test } from 'vitest';
import { runnerProject } from '../runners/dialects.js';
import { project, statuses } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';

/** A suite that calls in, and then ends with the answer as its exit code. */
const calling = (name, keys) => ({
  command: `echo ${name} begins; echo ${name} >> ran.log; node call.cjs ${name} || code=$?; echo ${name} ends; echo /${name} >> ran.log; exit $code`,
  concurrent: true,
  ...keys,
});

async function projectOf(suites, config) {
  const entries = Object.entries(suites).map(([name, keys]) => [name, calling(name, keys)]);
  const app = project({ '.assurerc.json': { ...config, suites: Object.fromEntries(entries) } });
  return { app, board: await switchboard(app) };
}

test("they run at once, each one's output stays together, and the next suite waits", async () => {
  const { app, board } = await projectOf({ a: {}, b: {}, c: { concurrent: false }, d: {} });
  const run = app.start(['test']);
  const [a, b] = [await board.next('a'), await board.next('b')];
  await run.printed(/a begins/);
  b.answer('1');
  await expect.poll(() => app.lines('ran.log')).toContain('/b');
  a.answer();
  for (const name of ['c', 'd']) (await board.next(name)).answer();
  const { code, stdout } = await run.done;
  expect({
    code,
    ran: app.lines('ran.log').slice(2).join(' '),
    told: stdout.match(/\b[ab](: 1 test| begins| ends| passed in| failed in)/g).slice(0, 8),
  }).toEqual({
    code: 1,
    ran: '/b /a c /c d /d',
    told: [
      ...['a: 1 test', 'a begins', 'a ends', 'a passed in'],
      ...['b: 1 test', 'b begins', 'b ends', 'b failed in'],
    ],
  });
});

test('they share --workers, and after a failure --bail starts no more', async () => {
  const { app, board } = await projectOf({ a: {}, b: {}, c: {} });
  const run = app.json(['test', '--workers', '2', '--bail']);
  const [a, b] = [await board.next('a'), await board.next('b')];
  b.answer('1');
  a.answer('1');
  expect(statuses((await run).result.suites)).toEqual({ a: 'failed', b: 'failed', c: 'not-run' });
});

test('two that need copies take turns, beside one that needs none', async () => {
  const db = { check: 'true', perWorker: true };
  const { app, board } = await projectOf(
    { a: {}, b: {}, c: { needs: [] } },
    { assurances: { db } },
  );
  const run = app.start(['test']);
  const [a, c] = [await board.next('a'), await board.next('c')];
  a.answer();
  (await board.next('b')).answer();
  c.answer();
  const { code } = await run.done;
  const ran = app.lines('ran.log').filter((line) => !line.endsWith('c'));
  expect({ code, ran }).toEqual({ code: 0, ran: ['a', '/a', 'b', '/b'] });
});

test('Ctrl-C ends them all, and shows what was held back', async () => {
  const { app, board } = await projectOf({ a: {}, b: {} });
  const run = app.start(['test']);
  const calls = [await board.next('a'), await board.next('b')];
  run.child.kill('SIGINT');
  await Promise.all(calls.map(({ hungUp }) => hungUp));
  expect(await run.done).toMatchObject({ code: 130, stdout: expect.stringContaining('b begins') });
});

test('a runner that is steered starts once, beside the others', async () => {
  const suite = { runner: 'mocha', concurrent: true };
  const app = runnerProject(
    'mocha',
    { a: `it('waits', () => call('waits'));` },
    { suite, config: { suites: { other: suite } } },
  );
  const board = await switchboard(app);
  const run = app.test();
  for (const call of [await board.next(), await board.next()]) call.answer();
  expect({ code: (await run).code, setUps: app.lines('setup.log').sort() }).toEqual({
    code: 0,
    setUps: ['down', 'down', 'up', 'up'],
  });
});
