import { describe, expect, test } from 'vitest';
import { project, statuses } from '../support/project.js';

describe.for([
  { strict: false, status: 'fixed', fixes: true, task: 'passed' },
  { strict: true, status: 'error', fixes: false, task: 'blocked' },
])('with strict: $strict', ({ strict, status, fixes, task }) => {
  test(`a check that exits 125, 126 or 127 is ${status}, and never runs a disruptive fixer`, async () => {
    const exiting = (code, name = `exit${code}`) => ({
      check: `test -e ${name} || exit ${code}`,
      fix: `touch ${name}`,
    });
    const assurances = {
      exit125: exiting(125),
      exit126: exiting(126),
      exit127: exiting(127),
      reset: { ...exiting(127, 'reset'), disruptive: true },
    };
    const app = project({ '.assurerc.json': { strict, assurances } });
    const { result } = await app.json();
    expect(statuses(result.assurances)).toEqual({
      exit125: status,
      exit126: status,
      exit127: status,
      reset: 'error',
    });
    expect(app.exists('exit127')).toBe(fixes);
    expect(app.exists('reset')).toBe(false);
    expect(result.assurances.at(-1).message).toContain('"tool"');
  });

  test(`a variable of --env that the real environment overrides warns, and fixes: ${fixes}`, async () => {
    const app = project({
      '.assurerc.json': {
        strict,
        environments: { dev: { fix: true, env: { TARGET: 'dev' } } },
        assurances: { reset: { check: 'test -e done', fix: 'touch done' } },
      },
    });
    const { result } = await app.json(['--env', 'dev'], { env: { TARGET: 'production' } });
    expect(result.warnings).toEqual([expect.stringContaining('TARGET is set in the real')]);
    expect(app.exists('done')).toBe(fixes);
  });

  test(`where the policy is not true, a task that it does not name is ${task}`, async () => {
    const app = project({
      '.assurerc.json': {
        strict,
        environments: { staging: { fix: ['named'] } },
        tasks: {
          build: { run: 'touch out', outputs: ['out'] },
          named: { run: 'true' },
          seed: { run: 'true' },
        },
        assurances: { ready: { needs: ['build', 'named', 'seed'], check: 'true' } },
      },
    });
    const { result } = await app.json(['--env', 'staging']);
    expect(statuses(result.tasks)).toEqual({ build: 'passed', named: 'passed', seed: task });
  });
});

describe('a flag that npm kept for itself', () => {
  const underNpm = (...flags) => {
    const app = project({
      'package.json': { scripts: { gate: 'node node_modules/assure-preflight/bin/assure.js' } },
      '.assurerc.json': {
        environments: { staging: {} },
        assurances: { reset: { check: 'test -e done', fix: 'touch done' } },
      },
    });
    return { app, done: app.spawn('npm', ['run', 'gate', ...flags]).done };
  };

  test('--no-fix still runs no fixer', async () => {
    const { app, done } = underNpm('--no-fix');
    expect({ code: (await done).code, fixed: app.exists('done') }).toEqual({
      code: 3,
      fixed: false,
    });
  });

  test('--env is named in a warning', async () => {
    const { done } = underNpm('--env=staging');
    expect((await done).output).toContain('ASSURE_ENV=staging');
  });
});
