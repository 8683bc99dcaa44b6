import { statSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cucumberProject, feature, steps } from '../support/cucumber.js';
import { findProgram, isAlive, withEnoughTime } from '../support/machine.js';
import { bin, project, statuses } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';

/** Ignores TERM, as do its child and a grandchild that has left the process group. */
const stubborn = `
process.on('SIGTERM', () => {});
const depth = Number(process.argv[2] ?? 0);
if (depth < 2) require('node:child_process').spawn(process.execPath, [__filename, depth + 1], { detached: depth === 1, stdio: 'inherit' });
require('./call.cjs')('stubborn');
`;

const where = {
  check: () => project({ '.assurerc.json': { assurances: { a: { check: 'node stubborn.cjs' } } } }),
  fixer: () =>
    project({
      '.assurerc.json': { assurances: { a: { check: 'false', fix: 'node stubborn.cjs' } } },
    }),
  service: () =>
    project({
      '.assurerc.json': {
        assurances: { a: { check: 'false', fix: { start: 'node stubborn.cjs' } } },
      },
    }),
  module: () =>
    project({
      'assure/assure_a.cjs': `module.exports = { check: () => new Promise(() => require('../stubborn.cjs')) };`,
    }),
  worker: () =>
    cucumberProject({
      'features/steps.mjs': `${steps}Given('it is stubborn', () => new Promise(() => createRequire(import.meta.url)('../stubborn.cjs')));`,
      'features/a.feature': feature({ one: 'it is stubborn' }),
    }),
};

async function stubbornRun(app, args = ['test']) {
  app.write({ 'stubborn.cjs': stubborn });
  const calls = await switchboard(app);
  const run = app.start(args);
  const family = [await calls.next(), await calls.next(), await calls.next()];
  return { run, family, alive: () => family.map(({ pid }) => pid).filter(isAlive) };
}

// These mostly wait out the grace between TERM and KILL.
describe.concurrent('nothing is left behind, even what ignores TERM', () => {
  test.for([
    ['SIGINT', 'check', 130],
    ['SIGTERM', 'fixer', 143],
    ['SIGINT', 'worker', 130],
  ])('%s during a %s', async ([signal, kind, exitCode]) => {
    const { run, alive } = await stubbornRun(where[kind]());
    run.child.kill(signal);
    // As npm does with Ctrl-C.
    run.child.kill(signal);
    expect({ code: (await run.done).code, alive: alive() }).toEqual({ code: exitCode, alive: [] });
  });

  test.for(Object.keys(where))('SIGKILL of assure during a %s', async (kind, { expect }) => {
    const { run, family, alive } = await stubbornRun(where[kind]());
    run.child.kill('SIGKILL');
    await Promise.all(family.map(({ hungUp }) => hungUp));
    await expect.poll(alive).toEqual([]);
  });

  test('a time-out', async () => {
    const check = `trap '' TERM; sleep 600 & echo $! $$ > pids; wait`;
    const pids = await withEnoughTime(1000, async (timeout) => {
      const app = project({ '.assurerc.json': { assurances: { a: { check, timeout } } } });
      expect((await app.run()).code).toBe(3);
      return app.lines('pids')[0];
    });
    const [child, shell] = pids.split(' ').map(isAlive);
    expect({ childAlive: child, shellAlive: shell }).toEqual({
      childAlive: false,
      shellAlive: false,
    });
  });

  test('a check or a task that finishes', async () => {
    const leaves = 'sleep 600 & echo $! >> pids';
    const app = project({
      '.assurerc.json': {
        assurances: { a: { check: leaves, needs: ['t'] } },
        tasks: { t: { run: leaves } },
      },
    });
    expect((await app.run()).code).toBe(0);
    expect(app.lines('pids')).toHaveLength(2);
    expect(app.lines('pids').filter(isAlive)).toEqual([]);
  });
});

describe('what a finished fixer left in the background', () => {
  const server = `require('./call.cjs')('up').then(() => process.stdout.write('still here\\n', (error) => require('./call.cjs')(error ? 'broken' : 'wrote')));`;
  const command = {
    '.assurerc.json': {
      assurances: { a: { check: 'test -f up', fix: 'node server.cjs & touch up' } },
    },
  };
  const module = {
    'assure/assure_a.mjs':
      'export default { check: "test -f up", fix: ({ $ }) => $`node server.cjs & touch up` };',
  };

  test.for([
    ['a command', command, {}],
    ['a module', module, {}],
    // Sockets in place of pipes, as on macOS.
    [
      'a command, where there is no mkfifo',
      { ...command, 'bin/touch': '#!/bin/sh\n: > "$1"' },
      { bare: true },
    ],
  ])('by %s lives on, can write, and does not hang a pipe', async ([, files, { bare }]) => {
    const app = project({ ...files, 'server.cjs': server });
    const calls = await switchboard(app);
    if (bare)
      await app.spawn('sh', ['-c', 'chmod +x bin/touch; ln -s "$0" bin/node', process.execPath])
        .done;
    const path = bare ? app.path('bin') : process.env.PATH;
    const piped = await app.spawn('sh', [
      '-c',
      `PATH="$2" "$0" "$1" | ${findProgram('cat')}`,
      process.execPath,
      bin,
      path,
    ]).done;
    const up = await calls.next();
    onTestFinished(() => isAlive(up.pid) && process.kill(up.pid));
    expect(piped.stdout).toContain('Gate open');
    up.answer();
    expect((await calls.next()).name).toBe('wrote');
    await expect
      .poll(() => app.read('.assure/logs/a.log'), { timeout: 30_000 })
      .toContain('still here');
  });
});

test('a flood of output keeps its tail, and a bounded log', async () => {
  const app = project({
    '.assurerc.json': {
      assurances: { a: { check: 'yes flood | head -c 60000000; echo the end; false' } },
    },
  });
  const { result } = await app.json();
  expect(result.assurances[0].tail.at(-1)).toBe('the end');
  expect(statSync(app.path('.assure/logs/a.log')).size).toBeLessThan(20e6);
});

describe('an unusable .assure changes no verdict', () => {
  const unusable = () =>
    project({
      '.assure': 'a file',
      '.assurerc.json': { assurances: { a: { check: 'echo checked; test -f ok' } } },
    });

  test('of a closed gate, which keeps its tail and warns', async () => {
    const app = unusable();
    const { code, result } = await app.json();
    expect({ code, tail: result.assurances[0].tail, warnings: result.warnings }).toEqual({
      code: 3,
      tail: ['checked'],
      warnings: [expect.stringContaining('Logs cannot be written')],
    });
  });

  test('of an open gate, even with a closed stdout', async () => {
    const app = unusable();
    app.write({ ok: '' });
    const run = app.start(['--verbose']);
    run.child.stdout.destroy();
    expect((await run.done).code).toBe(0);
  });
});

test('a pipe fails in backticks that hold escapes too', async () => {
  const assurances = {
    fails: { check: 'rows=`cat nothing | sed "s/a\\$/b/"`' },
    holds: { check: 'x=a; rows=`echo \\$x | cat # why`; test "$rows" = a' },
  };
  const { result } = await project({ '.assurerc.json': { assurances } }).json();
  expect(statuses(result.assurances)).toEqual({ fails: 'unmet', holds: 'held' });
});

test('a secret that is provided late is also hidden in the rotated part of the log', async () => {
  const check = `t=tok-$((51*2))c9d07ab3; echo $t; yes | head -c 17500000; echo API_TOKEN=$t >> "$ASSURE_OUTPUT"`;
  const app = project({ '.assurerc.json': { assurances: { login: { check } } } });
  await app.run();
  expect(app.read('.assure/logs/login.log.1').slice(0, 30)).toMatch(/^\*+\ny\n/);
});

test('a variable too large to pass on is named', async () => {
  const app = project({
    '.assurerc.json': { envFile: '.env', assurances: { a: { check: 'true' } } },
    '.env': `HUGE=${'x'.repeat(3e6)}`,
  });
  expect(await app.run()).toMatchObject({
    code: 3,
    output: expect.stringContaining('the variable HUGE (2930 KB) is too large'),
  });
});
