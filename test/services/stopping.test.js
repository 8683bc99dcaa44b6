import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startMarkOf } from '../../src/system/cleanup/process-table.ts';
import { isAlive } from '../support/machine.js';
import { project, statuses } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';
import { answering, sameMachine, site, suiteOf } from './site.js';

/** A service with no port. `prelude` is shell that runs first. */
const idle = (name, fix, prelude = '') => ({
  check: `kill -0 $(cat ${name}.pid)`,
  fix: { start: `${prelude}echo $$ > ${name}.pid; exec sleep 600`, ...fix },
  interval: '20ms',
});
const runs = (app, name) => isAlive(app.read(`${name}.pid`).trim());

test('`stop NAME` stops only that, runs its `fix.stop`, and says when it had to kill', async () => {
  const app = project({
    '.assurerc.json': {
      env: { WORD: 'goodbye' },
      assurances: {
        deaf: idle('deaf', { grace: '100ms', stop: 'echo $WORD > said' }, 'trap "" TERM; '),
        other: idle('other'),
      },
    },
  });
  await app.run();
  const { stdout } = await app.run(['stop', 'deaf', 'othre']);
  expect(stdout).toContain('deaf ignored SIGTERM, and was killed');
  expect(stdout).toMatch(/othre is not running\..*other/);
  expect({ deaf: runs(app, 'deaf'), other: runs(app, 'other'), said: app.lines('said') }).toEqual({
    deaf: false,
    other: true,
    said: ['goodbye'],
  });
});

test('what `fix.run` started is stopped by `fix.stop`, which can be tried again if it fails', async () => {
  const stack = { check: 'test -e up', fix: { run: 'touch up', stop: 'test -e may && rm up' } };
  const app = project({ '.assurerc.json': { assurances: { stack } } });
  await app.run();
  expect((await app.run(['stop'])).code).toBe(1);
  app.write({ may: '' });
  expect(statuses((await app.json(['stop'])).result.services)).toEqual({ stack: 'stopped' });
  expect(app.exists('up')).toBe(false);
});

test('a start command that returns after its check holds is still stopped by `fix.stop`', async () => {
  const stack = { ...idle('stack', { stop: 'rm up' }, 'touch up; '), check: 'test -s stack.pid' };
  const app = project({ '.assurerc.json': { assurances: { stack } } });
  await app.run();
  process.kill(Number(app.read('stack.pid')));
  await expect.poll(() => runs(app, 'stack')).toBe(false);
  expect(statuses((await app.json(['stop'])).result.services)).toEqual({ stack: 'stopped' });
  expect(app.exists('up')).toBe(false);
});

test('a `fix.stop` that fails after a failed start is told of, and can be tried again', async () => {
  const fix = { start: 'touch up', stop: 'test -e may && rm up' };
  const app = project({
    '.assurerc.json': { assurances: { stack: { check: 'false', fix, wait: '50ms' } } },
  });
  expect((await app.run()).output).toContain('stack may still be running');
  app.write({ may: '' });
  await app.run(['stop']);
  expect(app.exists('up')).toBe(false);
});

describe('--stop', () => {
  const twoServices = (command) =>
    project({
      '.assurerc.json': {
        assurances: { old: idle('old'), fresh: idle('fresh') },
        suites: suiteOf(command),
      },
    });

  test('stops what this run started and no more, also when tests fail', async () => {
    const app = twoServices('exit 1');
    await app.run(['gate', 'old']);
    expect((await app.run(['test', '--stop'])).code).toBe(1);
    expect({ old: runs(app, 'old'), fresh: runs(app, 'fresh') }).toEqual({
      old: true,
      fresh: false,
    });
  });

  test.for(['SIGINT', 'SIGKILL'])('stops them when the run ends by %s', async (signal) => {
    const app = twoServices('node call.cjs suite');
    const calls = await switchboard(app);
    const run = app.start(['test', '--stop']);
    await calls.next('suite');
    run.child.kill(signal);
    await expect
      .poll(() => [runs(app, 'old'), runs(app, 'fresh')], { timeout: 60_000 })
      .toEqual([false, false]);
  });

  test('leaves what another run relies on', async () => {
    const app = twoServices('node call.cjs suite');
    const calls = await switchboard(app);
    const starter = app.start(['test', '--stop']);
    const first = await calls.next('suite');
    app.start(['test']);
    await calls.next('suite');
    first.answer();
    expect((await starter.done).output).toContain('fresh was left running for a running suite');
    expect(runs(app, 'fresh')).toBe(true);
  });
});

test('`status` shows what runs and whether it is stale, even after `git clean`', async () => {
  const app = site();
  await app.run();
  const port = Number(app.read('port'));
  expect((await app.json(['status'])).result.services).toEqual([
    {
      name: 'api',
      pid: Number(app.lines('pids')[0]),
      ports: [port],
      startedAt: expect.stringMatching(/^\d{4}-/),
      stale: false,
      log: '.assure/logs/api.service.log',
    },
  ]);
  app.write(answering('second'));
  app.remove('.assure');
  expect((await app.run(['status'])).stdout).toMatch(
    new RegExp(`^api  port ${port}  up \\w+  stale: src/answer.cjs changed`),
  );
  await app.run(['stop']);
  expect(isAlive(app.lines('pids')[0])).toBe(false);
});

test.for([
  { args: ['stop'], after: 'gone' },
  { args: [], after: 'replaced' },
])('a service with a record of version 1 is $after', async ({ args, after }) => {
  const old = spawn('sleep', ['600'], { detached: true });
  onTestFinished(() => old.kill());
  const ended = once(old, 'exit');
  const processes = [{ pid: old.pid, started: startMarkOf(old.pid) }];
  const app = project({
    '.assurerc.json': { assurances: { api: idle('api') } },
    '.assure/services/api.json': { version: 1, name: 'api', group: old.pid, processes },
    'api.pid': String(old.pid),
  });
  expect((await app.run(args)).code).toBe(0);
  expect(await ended).toEqual([null, 'SIGTERM']);
  expect(runs(app, 'api')).toBe(after === 'replaced');
});

test('a fixer that failed leaves nothing that `status` shows, or that blocks the corrected config', async () => {
  const configOf = (api) => ({ '.assurerc.json': { assurances: { api } } });
  const app = project(configOf({ check: 'false', fix: { run: 'exit 1', stop: 'exit 1' } }));
  await app.run();
  const { services } = (await app.json(['status'])).result;
  app.write(configOf(idle('api')));
  expect({ services, code: (await app.run()).code }).toEqual({ services: [], code: 0 });
});

describe('the services of other checkouts', () => {
  async function twoCheckouts() {
    const [here, there] = [0, 1].map(() =>
      project({ '.assurerc.json': { assurances: { api: idle('api') } } }),
    );
    here.write({ '.assurerc.json': { assurances: { a: { check: 'true' } } } });
    sameMachine(here, there);
    await there.run();
    return { here, there, pid: there.read('api.pid').trim() };
  }

  test('are shown and stopped only with --all', async () => {
    const { here, there, pid } = await twoCheckouts();
    await here.run(['stop']);
    const { services } = (await here.json(['status', '--all'])).result;
    await here.run(['stop', '--all']);
    expect({ services, alive: isAlive(pid) }).toMatchObject({
      services: [{ name: 'api', root: there.root, stale: false }],
      alive: false,
    });
  });

  test('are stopped by the next run once their folder is gone', async () => {
    const { here, there, pid } = await twoCheckouts();
    there.remove('.');
    const { output } = await here.run();
    expect({ output, alive: isAlive(pid) }).toEqual({
      output: expect.stringContaining(`${there.root} is gone`),
      alive: false,
    });
  });
});
