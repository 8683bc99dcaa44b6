import { once } from 'node:events';
import { chmodSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { answering, site } from '../services/site.js';
import { has, isAlive } from '../support/machine.js';
import { bin, project } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';
import { inTerminal } from '../support/terminal.js';

const token = { check: 'echo checked >> log; echo GREETING=hello >> "$ASSURE_OUTPUT"' };
const gated = (config = {}, files = {}) =>
  project({ '.assurerc.json': { assurances: { token }, ...config }, ...files });
const node = (code, ...args) => ['exec', '--', 'node', '-e', code, ...args];

test('the command gets the variables, its arguments as typed, and standard output to itself', async () => {
  const print = 'console.log(process.env.GREETING, process.argv.slice(1))';
  expect(await gated().run(node(print, 'a $b;', '*'))).toMatchObject({
    code: 0,
    stdout: "hello [ 'a $b;', '*' ]\n",
    stderr: expect.stringMatching(/^✔ token.*\n$/),
  });
});

test.for([
  ['its own code', 'process.exit(3)', 3],
  ['128 and the signal that killed it', 'process.kill(process.pid, "SIGKILL")', 137],
])('it exits with %s', async ([, code, exitCode]) => {
  const { result } = await gated().json(node(code));
  expect(result).toMatchObject({ exitCode, command: { exitCode } });
});

test.for([
  ['an unmet assurance', { assurances: { db: { check: 'false' } } }],
  [
    'a failed task',
    { tasks: { build: { run: 'false' } }, suites: { a: { command: 'true', needs: ['build'] } } },
  ],
])('after %s the command does not start, and the exit code is 3', async ([, config]) => {
  const app = gated(config);
  const { code } = await app.run(['exec', '--', 'touch', 'ran']);
  expect({ code, ran: app.exists('ran') }).toEqual({ code: 3, ran: false });
});

test('a failure that broke an assurance is drift', async () => {
  const app = gated({ assurances: { db: { check: { file: 'db' } } } }, { db: '' });
  expect((await app.run(['exec', '--', 'sh', '-c', 'rm db; false'])).code).toBe(4);
});

test('names choose what the gate covers', async () => {
  const app = gated({ assurances: { token, db: { check: 'false' } } });
  expect((await app.run(['exec', 'token', '--', 'true'])).code).toBe(0);
});

test.for([
  ['no --', ['exec', 'mocha'], 2, 'assure exec -- mocha'],
  ['no such program', ['exec', '--', 'nonesuch'], 127, '"nonesuch" was not found'],
  ['a line for a shell', ['exec', '--', 'A=1', 'true'], 127, 'sh -c'],
])('%s is told in words', async ([, args, code, text]) => {
  expect(await gated().run(args)).toMatchObject({ code, stderr: expect.stringContaining(text) });
});

test("in a workspace's package it runs there, with that package's programs", async () => {
  const tool = 'packages/web/node_modules/.bin/tool';
  const app = gated(
    {},
    { 'packages/web/package.json': {}, [tool]: '#!/bin/sh\necho $GREETING $PWD' },
  );
  chmodSync(app.path(tool), 0o755);
  const { stdout } = await app.run(['exec', '--', 'tool'], { cwd: 'packages/web' });
  expect(stdout).toBe(`hello ${app.path('packages/web')}\n`);
});

test('inside a run of the same project, the gate is not run again', async () => {
  const app = gated({ suites: { unit: { command: `node ${bin} exec -- touch ran` } } });
  await app.run(['test']);
  expect({ checks: app.lines('log'), ran: app.exists('ran') }).toEqual({
    checks: ['checked'],
    ran: true,
  });
});

test('a signal reaches the command once, and the command decides', async () => {
  const code = `let n = 0; process.on('SIGINT', () => { n++; setImmediate(() => process.exit(40 + n)); });
    console.log('waiting'); setInterval(() => {}, 1e6);`;
  const run = gated().spawn('setsid', [process.execPath, bin, ...node(code)]);
  await run.printed(/waiting/);
  process.kill(-run.child.pid, 'SIGINT');
  expect((await run.done).code).toBe(41);
});

test('the command does not outlive a killed assure', async () => {
  const code = `process.on('SIGHUP', () => console.log('hung up'));
    console.log('pid ' + process.pid + '.'); setInterval(() => {}, 1e6);`;
  const run = gated().start(node(code));
  const [, pid] = /pid (\d+)/.exec(await run.printed(/pid \d+\./));
  // A signal is passed on only once the watchdog has been told of the command.
  run.child.kill('SIGHUP');
  await run.printed(/hung up/);
  run.child.kill('SIGKILL');
  await expect.poll(() => isAlive(pid)).toBe(false);
});

describe('secrets', () => {
  const secret = 'tok-51f2c9d07ab3';
  const withSecret = (files) => gated({ env: { API_TOKEN: secret } }, files);
  const exec = `"${process.execPath}" "${bin}" exec`;
  const shell = (app, line, env) => app.spawn('sh', ['-c', line], { env }).done;
  const both = `sh -c 'printf "out $API_TOKEN \\377"; echo "err $API_TOKEN" > /dev/stderr'`;

  test('standard error is masked, and standard output stays byte for byte', async () => {
    const app = withSecret();
    const { stderr } = await shell(app, `${exec} -- ${both} > data`);
    expect({ stderr, data: readFileSync(app.path('data'), 'latin1') }).toEqual({
      stderr: expect.stringMatching(/\nerr \*+\n$/),
      data: `out ${secret} \xff`,
    });
  });

  test('under --json both go to standard error, masked', async () => {
    const { stderr } = await shell(withSecret(), `${exec} --json -- ${both}`);
    expect(stderr).toMatch(/out \*+ [^]*err \*+\n/);
  });

  test('what the command leaves running is masked after assure has gone', async () => {
    const app = withSecret();
    const calls = await switchboard(app);
    const later = '(node call.cjs later; echo "late $API_TOKEN" >&2) &';
    const run = app.start(['exec', '--', 'sh', '-c', later]);
    await once(run.child, 'exit');
    (await calls.next()).answer();
    expect((await run.done).stderr).toMatch(/\nlate \*+\n$/);
  });

  test('a flood reaches a reader whole, and one that leaves holds nothing up', async () => {
    const flood = `${exec} --quiet -- sh -c 'yes | head -c 5000000 >&2' 2>&1`;
    const { stdout } = await shell(gated(), `${flood} | wc -c; ${flood} | head -n 1`);
    expect(stdout.trim()).toBe('5000000\ny');
  });

  test('GitHub Actions is told of them, on standard error', async () => {
    const env = { GITHUB_ACTIONS: 'true' };
    const { stdout, stderr } = await withSecret().run(['exec', '--', 'echo', 'data'], { env });
    expect({ stdout, lines: stderr.split(/[\r\n]/) }).toEqual({
      stdout: 'data\n',
      lines: expect.arrayContaining([`::add-mask::${secret}`]),
    });
  });

  test.for(['2> kept', '2>&1 | cat > kept'])('but not where `%s` would keep that', async (to) => {
    const app = withSecret();
    await shell(app, `${exec} -- sh -c 'echo "err $API_TOKEN" >&2' ${to}`, {
      GITHUB_ACTIONS: 'true',
    });
    expect(app.read('kept')).toMatch(/^✔ token.*\nerr \*+\n$/);
  });

  describe.runIf(has('tmux'))('on a terminal', () => {
    const printing = {
      'a.test.cjs': `require('node:test')('a', () => console.log('token', process.env.API_TOKEN));`,
    };
    const suites = { unit: { runner: 'node' } };
    test.for([
      ['exec', ['exec', '--', 'sh', '-c', 'echo token $API_TOKEN >&2'], { CI: 'true' }],
      ['a runner', ['test'], { TF_BUILD: 'True' }],
    ])('under CI, %s is masked', async ([, args, env]) => {
      const app = gated({ env: { API_TOKEN: secret }, suites }, printing);
      Object.assign(app.env, env);
      await inTerminal(app, args).shows(/^token \*+\n[^]*exit 0$/m);
    });
  });
});

test('a restart waits for the command', async () => {
  const app = site();
  const calls = await switchboard(app);
  const first = app.start(['exec', '--', 'node', 'call.cjs', 'command']);
  const call = await calls.next();
  app.write(answering('second'));
  const second = app.start();
  await second.printed(/waiting for/);
  const during = await app.served();
  call.answer('0');
  await Promise.all([first.done, second.done]);
  expect({ during, after: await app.served() }).toEqual({ during: 'first', after: 'second' });
});

describe.runIf(has('tmux'))('on a terminal', () => {
  test('the command prompts, has colour, and gets Ctrl-C', async () => {
    const prompt = `
      console.log('colours', process.stdout.hasColors());
      const lines = require('node:readline').createInterface(process.stdin, process.stdout);
      lines.question('name? ', (name) => { lines.close(); console.log('hello', name); setInterval(() => {}, 1e6); });
      let presses = 0;
      process.on('SIGINT', () => { console.log('press', ++presses); if (presses > 1) process.exit(7); });`;
    const terminal = inTerminal(gated({}, { 'prompt.cjs': prompt }), [
      'exec',
      '--',
      'node',
      'prompt.cjs',
    ]);
    await terminal.shows(/colours true\nname\?/);
    expect(terminal.cursorShown()).toBe(true);
    terminal.tmux('send-keys', 'Ann', 'Enter');
    await terminal.shows(/hello Ann/);
    terminal.tmux('send-keys', 'C-c');
    await terminal.shows(/press 1$/);
    terminal.tmux('send-keys', 'C-c');
    await terminal.shows(/press 2\nexit 7$/);
  });
});
