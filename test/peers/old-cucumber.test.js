// A cucumber-js whose runtime assure does not know runs by its own command: steered from version 9 on.
import { describe, expect, test } from 'vitest';
import { cucumberProject, feature, since, stepsWith, testsOf } from '../support/cucumber.js';
import { statuses } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';

const isSteered = since(9);

const shop = (scenarios, files) =>
  cucumberProject({
    'features/a.feature': feature(scenarios),
    '.assurerc.json': { assurances: { db: { check: 'true' } } },
    ...files,
  });

test('the gate opens, and the suite runs', async () => {
  const app = shop({ a: 'it passes', b: 'it passes' });
  expect((await app.run()).code).toBe(0);
  expect(await app.run(['test'])).toMatchObject({
    code: 0,
    output: expect.stringContaining(isSteered ? '2 passed.' : 'runs as one command'),
  });
  expect(app.lines('ran.log')).toEqual(['a', 'b']);
});

test('tags select, and a failure fails', async () => {
  const app = shop({ a: 'it passes', '@bad b': 'it fails' });
  const { code } = await app.run(['test', '--tags', '@bad']);
  expect({ code, ran: app.lines('ran.log') }).toEqual({ code: 1, ran: ['b'] });
});

test.for(['0', '2'])('only a run of no scenario fails, with --parallel %s', async (workers) => {
  const args = ['--', '--parallel', workers];
  const app = shop({ a: 'it passes' });
  expect((await app.run(['test', ...args])).code).toBe(0);
  expect(await app.run(['test', '--tags', '@none', ...args])).toMatchObject({
    code: 1,
    output: expect.stringContaining('Pass --allow-empty'),
  });
  expect((await app.run(['test', '--tags', '@none', '--allow-empty', ...args])).code).toBe(0);
});

test('a suite that fakes the file system, and leaves it faked, is judged like any other', async () => {
  const app = cucumberProject({
    'features/steps.mjs': `import fs from 'node:fs';
      import { BeforeAll, Given } from '@cucumber/cucumber';
      const refuse = () => { throw new Error('EBADF, bad file descriptor'); };
      BeforeAll(() => void Object.assign(fs, { write: refuse, writev: refuse, writeFileSync: refuse }));
      Given('it reads', () => fs.promises.readdir('.'));`,
    'features/a.feature': feature({ a: 'it reads', b: 'it reads' }),
  });
  expect((await app.run(['test'])).code).toBe(0);
  expect(await app.run(['test', '--tags', '@none'])).toMatchObject({
    code: 1,
    output: expect.stringContaining('Pass --allow-empty'),
  });
});

test.for([
  ['@on:paid', isSteered ? "assure's own workers" : 'would have no effect'],
  ['@need:db', 'Did you mean @needs:db?'],
])('%s is refused', async ([tag, says]) => {
  expect(await shop({ [`${tag} a`]: 'it passes' }).run(['test'])).toMatchObject({
    code: 2,
    output: expect.stringContaining(says),
  });
});

test.for([
  { tag: '@serial', args: isSteered ? [] : ['--workers', '2'], config: { parallel: 2 } },
  { tag: '@exclusive', args: ['--workers', '2'] },
])('$tag is refused on several workers', async ({ tag, config = {}, args = [] }) => {
  const app = shop({ [`${tag} a`]: 'it passes' }, { 'cucumber.json': { default: config } });
  expect((await app.run(['test', ...args])).code).toBe(2);
  expect((await app.run(['test', '--workers', '1'])).code).toBe(0);
});

test.skipIf(isSteered)('@serial keeps a parallel configuration on one worker', async () => {
  const files = { 'cucumber.json': { default: { parallel: 2 } } };
  const app = shop({ '@serial a': 'it notes CUCUMBER_PARALLEL' }, files);
  await app.run(['test']);
  expect(app.lines('notes.log')).toEqual(['undefined']);
});

test.skipIf(isSteered)('one copy for several workers is refused', async () => {
  const db = { check: 'true', perWorker: true };
  const app = shop({ a: 'it passes' }, { '.assurerc.json': { assurances: { db } } });
  expect(await app.run(['test', '--workers', '2'])).toMatchObject({
    code: 2,
    output: expect.stringContaining('cannot each have a copy'),
  });
});

test.skipIf(isSteered).for(['it fails', 'it exits with 0'])(
  'the one result is a failure if %s',
  async (step) => {
    const { code, result } = await shop({ a: step }).json(['test']);
    expect({ code, ...statuses(testsOf(result)) }).toEqual({ code: 1, features: 'failed' });
  },
);

describe.runIf(isSteered)('steered', () => {
  const statusesIn = async (app, ...args) => {
    const { code, result } = await app.json(['test', ...args]);
    return { code, ...statuses(testsOf(result)) };
  };

  test.for(['1', '2'])('each scenario has its result, on %s workers', async (workers) => {
    const app = shop({
      a: 'it passes',
      b: 'it fails',
      c: 'it skips',
      d: 'it is pending',
      e: 'nobody wrote this',
      f: 'it fails once, marking f',
    });
    expect(await statusesIn(app, '--retry', '1', '--workers', workers)).toEqual({
      code: 1,
      ...{ a: 'passed', b: 'failed', c: 'skipped', d: 'failed', e: 'failed', f: 'flaky' },
    });
  });

  test('a failed hook is told beside the failed step', async () => {
    const app = shop({ a: 'it fails' }, stepsWith("c.After(() => { throw new Error('dirty'); });"));
    const [only] = testsOf((await app.json(['test'])).result);
    expect(only).toMatchObject({
      id: 'features/a.feature:4',
      message: expect.stringMatching(/no good[^]*Failed hook .*\n.*dirty/),
    });
  });

  test.for(['1', '2'])('process.exit(0) in a step fails, on %s workers', async (workers) => {
    const app = shop({ a: 'it exits with 0' });
    expect(await statusesIn(app, '--workers', workers)).toEqual({ code: 1, a: 'failed' });
  });

  test.for(['process.exit(0)', "{ throw new Error('no'); }"])(
    'AfterAll fails with %s',
    async (code) => {
      const app = shop({ a: 'it passes' }, stepsWith(`c.AfterAll(() => ${code});`));
      expect(await statusesIn(app)).toEqual({ code: 1, a: 'passed' });
    },
  );

  test('--bail leaves the rest not run', async () => {
    const app = shop({ a: 'it fails', b: 'it passes' });
    expect(await statusesIn(app, '--bail')).toEqual({ code: 1, a: 'failed', b: 'not-run' });
  });

  test('features are selected, though the configuration has paths of its own', async () => {
    const app = shop(
      { a: 'it passes', b: 'it passes' },
      {
        'features/z (old).feature': feature({ y: 'it fails', '@wip z': 'it fails' }),
        'cucumber.json': { default: { paths: ['features'], tags: 'not @wip', forceExit: true } },
      },
    );
    const ran = async (...args) => {
      app.remove('ran.log');
      await app.run(['test', ...args]);
      return app.lines('ran.log').join('');
    };
    expect({
      all: await ran(),
      failed: await ran('--failed'),
      line: await ran('features/a.feature:7'),
      shards: [await ran('--shard', '1/2'), await ran('--shard', '2/2')].sort(),
      reversed: await ran('--order', 'random:4'),
    }).toEqual({ all: 'aby', failed: 'y', line: 'b', shards: ['ab', 'y'], reversed: 'yab' });
  });
});

test('its output is shown as it comes', async () => {
  const app = shop({ a: 'it calls a' }, stepsWith("c.BeforeAll(() => console.log('begun'));"));
  const board = await switchboard(app);
  const run = app.start(['test']);
  const call = await board.next('a');
  await run.printed(/begun/);
  call.answer();
  expect((await run.done).output).toContain('1 scenario (1 passed)');
});
