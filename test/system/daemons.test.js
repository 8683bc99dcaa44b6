import { describe, expect, test } from 'vitest';
import { startMarkOf } from '../../src/system/cleanup/process-table.ts';
import { cucumberProject, feature, stepsWith } from '../support/cucumber.js';
import { bin } from '../support/project.js';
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
          service: fixedBy('service', { start: daemon('service') }),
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
