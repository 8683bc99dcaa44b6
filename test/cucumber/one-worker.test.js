// On one worker it is plain cucumber-js, and further ones start only when they pay.
import { describe, expect, test } from 'vitest';
import { cucumberProject, feature, stepsWith } from '../support/cucumber.js';
import { canDebug, pausesOf } from '../support/debugger.js';
import { freePort } from '../support/machine.js';
import { shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const noteLoad = `appendFileSync('loads.log', process.pid + '\\n');`;

describe('support code that counts on one process', () => {
  const run = shared(async () => {
    const app = cucumberProject({
      ...stepsWith(`import { copyFileSync } from 'node:fs'; import { createServer } from 'node:net';
        ${noteLoad}
        createServer().listen(${await freePort()}, '127.0.0.1').unref();
        Given('it reads a line', () => new Promise((resolve) => process.stdin.once('data', (line) => {
          writeFileSync('typed', line); process.stdin.destroy(); resolve();
        })));
        c.AfterAll(() => void setTimeout(() => copyFileSync('report.json', 'by-timer.json'), 3000));
        process.on('exit', () => copyFileSync('report.json', 'on-exit.json'));`),
      'features/a.feature': feature({ a: 'it passes', b: 'it reads a line' }),
      'cucumber.json': { default: { format: ['json:report.json'], parallel: 0 } },
    });
    const started = app.start(['test']);
    started.child.stdin.end('hi');
    return { app, ...(await started.done) };
  });

  test('is loaded once, and reads standard input', async () => {
    const { app, code } = await run();
    expect({ code, loads: app.lines('loads.log').length, typed: app.read('typed') }).toEqual({
      code: 0,
      loads: 1,
      typed: 'hi',
    });
  });

  test.for(['by-timer.json', 'on-exit.json'])('finds the whole report for %s', async (file) => {
    expect(JSON.parse((await run()).app.read(file))[0].elements).toHaveLength(2);
  });
});

test('a short suite gets no second worker', async () => {
  const app = cucumberProject({
    ...stepsWith(`${noteLoad} for (const end = Date.now() + 800; Date.now() < end; );`),
    'features/a.feature': feature({ a: 'it passes', b: 'it passes', c: 'it passes' }),
  });
  await app.run(['test', '--workers', '4', '--format', 'html:report.html']);
  expect(app.lines('loads.log')).toHaveLength(1);
});

test('a failure on several workers says that the project runs on one, and what to try', async () => {
  const app = cucumberProject({
    ...stepsWith(noteLoad),
    'features/a.feature': feature({ a: ['it calls a', 'it fails'], b: 'it calls b' }),
  });
  const calls = await switchboard(app);
  const run = app.start(['test', '--workers', '2', '--format', 'html:report.html']);
  for (const call of [await calls.next(), await calls.next()]) call.answer();
  expect((await run.done).output).toMatch(
    /on its own it runs on one[^]*--workers 1[^]*@serial[^]*perWorker/,
  );
  expect(app.lines('loads.log')).toHaveLength(2);
});

test.for([
  ['--inspect', (port) => ({ args: [`--inspect=${port}`] }), 'true'],
  ['NODE_OPTIONS', (port) => ({ env: { NODE_OPTIONS: `--inspect=${port}` } }), 'true'],
  ['PWDEBUG', () => ({ env: { PWDEBUG: '1' } }), 'false'],
])('%s means one worker and no time limit', async ([, how, inspected]) => {
  const app = cucumberProject({
    ...stepsWith(`import inspector from 'node:inspector';
      Given('it is debugged', async () => {
        await new Promise((resolve) => setTimeout(resolve, 20));
        appendFileSync('seen.log', [process.env.ASSURE_WORKERS, !!inspector.url()] + '\\n');
      });`),
    'features/a.feature': feature({ a: 'it is debugged' }),
    '.assurerc.json': { suites: { main: { runner: 'cucumber', workers: 4, timeout: '1ms' } } },
  });
  const { args = [], env } = how(await freePort());
  const { code } = await app.run(['test', ...args], { env });
  expect({ code, seen: app.lines('seen.log') }).toEqual({ code: 0, seen: [`1,${inspected}`] });
});

test.for([[[]], [['--quiet']]])('with %j, the address is on standard error', async ([flags]) => {
  const app = cucumberProject({
    ...stepsWith(`Given('it is debugged', () => console.log('from the step'));`),
    'features/a.feature': feature({ a: 'it is debugged' }),
  });
  const { stdout, stderr } = await app.run(['test', '--inspect=0', ...flags]);
  expect(stderr).toMatch(/^Debugger listening on ws:\S+\nFor help.*\n$/);
  expect(stdout).not.toContain('Debugger');
  expect(stdout.includes('from the step\n')).toBe(flags.length === 0);
});

test.runIf(canDebug)('--inspect-brk stops before the support code, and in a step', async () => {
  const app = cucumberProject({
    ...stepsWith(`Given('it is debugged', () => { debugger; });`),
    'features/a.feature': feature({ a: 'it is debugged' }),
  });
  const run = app.start(['test', `--inspect-brk=${await freePort()}`]);
  const pauses = await pausesOf(run, { detachAt: 2 });
  expect({ code: (await run.done).code, pauses }).toEqual({ code: 0, pauses: 2 });
});
