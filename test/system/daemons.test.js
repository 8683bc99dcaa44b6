import { describe, expect, test } from 'vitest';
import { listProcesses, startMarkOf } from '../../src/system/cleanup/process-table.ts';
import { cucumberProject, feature, stepsWith } from '../support/cucumber.js';
import { bin, project } from '../support/project.js';
import { onCleanup, shared, testFields } from '../support/scope.js';

/** Leaves a process that has neither its parent nor its group, and notes its pid. */
const daemon = (name) =>
  `(setsid sh -c 'echo $$ > ${name}.pid; exec sleep 60' &) | :; until [ -s ${name}.pid ]; do sleep 0.01; done`;

function lives(app, name) {
  const pid = Number(app.read(`${name}.pid`));
  return startMarkOf(pid) !== undefined;
}

function endAfterwards(app, names) {
  onCleanup(() => {
    for (const name of names.filter((each) => app.exists(`${each}.pid`) && lives(app, each)))
      process.kill(Number(app.read(`${name}.pid`)));
  });
}

describe.runIf(process.platform === 'linux')('a daemon', () => {
  const expected = {
    check: false,
    test: false,
    step: false,
    fixer: true,
    service: true,
    nested: true,
  };
  const run = shared(async () => {
    const fixedBy = (name, fix = daemon(name)) => ({ check: `test -s ${name}.pid`, fix });
    const app = cucumberProject({
      ...stepsWith(`import { execSync } from 'node:child_process';
        Given('it leaves one', () => void execSync(${JSON.stringify(daemon('step'))}, { stdio: 'ignore' }));`),
      'features/a.feature': feature({ a: 'it leaves one' }),
      'inner/.assurerc.json': { assurances: { nested: fixedBy('../nested') } },
      '.assurerc.json': {
        assurances: {
          check: { check: daemon('check') },
          fixer: fixedBy('fixer'),
          service: fixedBy('service', { start: `${daemon('service')}; exec sleep 600` }),
        },
        suites: {
          plain: { command: daemon('test') },
          outer: { command: `node ${bin}`, cwd: 'inner' },
          features: { runner: 'cucumber' },
        },
      },
    });
    endAfterwards(app, Object.keys(expected));
    const { code, output } = await app.run(['test']);
    expect(code, output).toBe(0);
    return Object.fromEntries(Object.keys(expected).map((name) => [name, lives(app, name)]));
  });

  testFields('whether that of the %s outlives the run', run, expected);

  test('is ended by the watchdog when assure is killed', async () => {
    const check = `${daemon('check')}; kill -9 $PPID; sleep 60`;
    const app = cucumberProject({ '.assurerc.json': { assurances: { a: { check } } } });
    endAfterwards(app, ['check']);
    await app.run();
    await expect.poll(() => lives(app, 'check'), { timeout: 20_000 }).toBe(false);
  });
});

describe.runIf(process.platform === 'linux')('a process that never holds still', () => {
  // Each goes on until its script is removed with the project.
  const scripts = { 'exec.sh': 'exec sh exec.sh', 'fork.sh': 'sh fork.sh &' };
  /** Each link of the chain inherits the lock, so the lock is free only when all have ended. */
  const restless = (name, script) =>
    `(setsid sh -c 'exec 9>${name}.lock; flock 9; echo $$ > ${name}.pid; exec sh ${script}' >/dev/null 2>&1 &) | :; until [ -s ${name}.pid ]; do sleep 0.01; done`;
  const isLocked = async (app, name) =>
    (await app.spawn('flock', ['-n', `${name}.lock`, 'true']).done).code !== 0;

  // One look can be lucky, so there are many.
  test.for([
    ['exec.sh', 40],
    ['fork.sh', 5],
  ])('is ended with its check: %s', async ([script, checks]) => {
    const names = Array.from({ length: checks }, (_, index) => `check-${index}`);
    const assurances = Object.fromEntries(
      names.map((name) => [name, { check: restless(name, script) }]),
    );
    const app = project({ ...scripts, '.assurerc.json': { assurances } });
    // The mark comes after this, and so in a later block of the environment.
    const { code, output } = await app.run([], { env: { PADDING: 'x'.repeat(100_000) } });
    expect(code, output).toBe(0);
    const left = [];
    for (const name of names) if (await isLocked(app, name)) left.push(name);
    expect(left).toEqual([]);
  });

  test('is in every list of processes', async () => {
    const app = project(scripts);
    await app.spawn('sh', ['-c', restless('a', 'fork.sh')]).done;
    const group = Number(app.read('a.pid'));
    const lists = Array.from({ length: 10 }, listProcesses);
    expect(await isLocked(app, 'a')).toBe(true);
    expect(lists.filter((list) => !list.some((one) => one.group === group)).length).toBe(0);
  });
});
