import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { withEnoughTime } from '../support/machine.js';
import { answering, server } from '../services/site.js';
import { feature, steps, testsOf } from '../support/cucumber.js';
import { statuses } from '../support/project.js';
import { onCleanup } from '../support/scope.js';
import { windowsProject } from './wine.js';

/** `node stay.cjs` connects to this and stays. `ended` resolves when that process has gone. */
async function stayer() {
  const listener = createServer();
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const { port } = listener.address();
  const started = once(listener, 'connection').then(([socket]) =>
    socket.on('error', () => {}).resume(),
  );
  const ended = started.then((socket) => new Promise((resolve) => socket.on('close', resolve)));
  onCleanup(() => void (listener.close(), started.then((socket) => socket.destroy())));
  return {
    port,
    started,
    ended,
    files: { 'stay.cjs': `require('net').connect(${port}, '127.0.0.1').resume();` },
  };
}

test('probes', async () => {
  const { port } = await stayer();
  const checks = {
    file: { file: 'a folder/here.txt' },
    missing: { file: 'absent.txt' },
    tool: { tool: 'node', version: '>=20' },
    env: { env: ['path'] },
    tcp: { tcp: `127.0.0.1:${port}` },
  };
  const assurances = Object.fromEntries(
    Object.entries(checks).map(([name, check]) => [name, { check }]),
  );
  const app = windowsProject({ '.assurerc.json': { assurances }, 'a folder/here.txt': '' });
  expect(statuses((await app.json()).result.assurances)).toEqual({
    file: 'held',
    missing: 'unmet',
    tool: 'held',
    env: 'held',
    tcp: 'held',
  });
});

test('a check and a fixer under cmd', async () => {
  const made = { check: 'if not exist made.txt exit 1', fix: 'echo x> made.txt' };
  const app = windowsProject(
    { '.assurerc.json': { assurances: { made } } },
    { folder: 'my project' },
  );
  expect(statuses((await app.json()).result.assurances)).toEqual({ made: 'fixed' });
});

test('awkward file names reach a command as they are', async () => {
  // Not `%`: Wine's cmd keeps the caret that escapes it.
  const names = ['a b', 'a&b', "it's", '(x)', 'a^b', 'a!b', 'é'].map((name) => `${name}.t`);
  const app = windowsProject({
    ...Object.fromEntries(names.map((name) => [name, ''])),
    'note.cjs': `for (const file of process.argv.slice(2)) require('fs').appendFileSync('ran.log', file + '\\n');`,
    '.assurerc.json': {
      suites: { main: { command: 'node note.cjs {files}', files: ['*.t'], workers: 1 } },
    },
  });
  const { code, output } = await app.run(['test']);
  expect({ code, ran: app.lines('ran.log').sort() }, output).toEqual({
    code: 0,
    ran: names.sort(),
  });
});

test('a TypeScript module is fixed, and provides a value', async () => {
  const app = windowsProject({
    'assure/assure_made.ts': `import { existsSync, writeFileSync } from 'node:fs';
      export default {
        check: ({ provide }): boolean => (provide({ TOKEN: 'given' }), existsSync('made')),
        fix: () => writeFileSync('made', ''),
      };`,
  });
  const { stdout, stderr } = await app.run(['exec', '--', 'node', '-p', 'process.env.TOKEN']);
  expect({ printed: stdout.trim(), made: app.exists('made') }, stderr).toEqual({
    printed: 'given',
    made: true,
  });
});

test("exec passes on its arguments and the command's exit code", async () => {
  const app = windowsProject({
    '.assurerc.json': { assurances: { here: { check: { file: 'echo.cjs' } } } },
    'echo.cjs': 'console.log(JSON.stringify(process.argv.slice(2))); process.exitCode = 7;',
  });
  const args = ['a b', 'x&y', '%PATH%', '"quoted"'];
  const { code, stdout } = await app.run(['exec', '--', 'node', 'echo.cjs', ...args]);
  expect({ code, args: JSON.parse(stdout) }).toEqual({ code: 7, args });
});

describe('a service', () => {
  const api = {
    ports: ['PORT'],
    check: { http: 'http://127.0.0.1:${PORT}' },
    fix: { start: 'node server.cjs' },
  };
  function site(options) {
    const files = {
      'server.cjs': server,
      ...answering('first'),
      '.assurerc.json': { assurances: { api } },
    };
    const app = windowsProject(files, options);
    return Object.assign(app, {
      status: async () => (await app.json()).result.assurances[0].status,
      served: () =>
        fetch(`http://127.0.0.1:${app.read('port')}`).then(
          (response) => response.text(),
          () => 'nothing',
        ),
    });
  }

  test('is reused, restarted when stale, and stopped', async () => {
    const app = site();
    expect(await app.status()).toBe('fixed');
    expect(await app.status()).toBe('held');
    app.write(answering('second'));
    expect(await app.status()).toBe('fixed');
    expect(await app.served()).toBe('second');
    const { stdout } = await app.run(['stop']);
    expect({ said: stdout.trim(), served: await app.served() }).toEqual({
      said: 'api stopped.',
      served: 'nothing',
    });
  });

  test('is named, and never passes when stale, where no process can be listed', async () => {
    const app = site({ blocked: ['cscript', 'powershell'] });
    expect(await app.status()).toBe('fixed');
    app.write(answering('second'));
    expect(await app.status()).toBe('error');
    expect((await app.run(['stop'])).output).toMatch(/api may still be running.* process \d+/);
  });
});

describe('a check that never ends', () => {
  const slow = (more) => ({
    '.assurerc.json': { assurances: { slow: { check: 'node stay.cjs', ...more } } },
  });

  test('is ended at its time-out, with no help from taskkill', async () => {
    const { ended } = await withEnoughTime(3000, async (timeout) => {
      const { files, started, ended } = await stayer();
      const app = windowsProject({ ...files, ...slow({ timeout }) }, { blocked: ['taskkill'] });
      const run = app.run();
      const hasStarted = await Promise.race([started.then(() => true), run.then(() => false)]);
      expect(await run).toMatchObject({ code: 3, output: expect.stringContaining('timed out') });
      if (hasStarted) return { ended };
    });
    await ended;
  });

  test('does not hang the run where every tool is blocked', async () => {
    const { files } = await stayer();
    const blocked = ['taskkill', 'cscript', 'powershell'];
    const app = windowsProject({ ...files, ...slow({ timeout: '3s' }) }, { blocked });
    expect(await app.run()).toMatchObject({
      code: 3,
      output: expect.stringContaining('may have left'),
    });
  });

  test('is ended by Ctrl-C', async () => {
    const { files, started, ended } = await stayer();
    const run = windowsProject({ ...files, ...slow() }).start();
    await started;
    run.child.kill('SIGINT');
    expect(await run.done).toMatchObject({ code: 130 });
    await ended;
  });
});

test('Cucumber, on two workers', async () => {
  const app = windowsProject(
    {
      'features/steps.mjs': steps,
      'features/assure_made.feature': feature(
        { check: 'made exists', '@fix fix': 'made is made' },
        '@assure',
      ),
      'features/a b.feature': feature({
        good: 'made exists',
        bad: 'it fails',
        '@lock:x gone': 'it exits with 0',
      }),
    },
    { packages: ['@cucumber/cucumber'] },
  );
  const { code, result } = await app.json(['test', '--workers', '2']);
  expect({ code, tests: statuses(testsOf(result)) }).toEqual({
    code: 1,
    tests: { good: 'passed', bad: 'failed', gone: 'failed' },
  });
});

test.for([
  ['mocha', ''],
  ['node', "const { it } = require('node:test');"],
])('the runner %s', async ([runner, header]) => {
  const app = windowsProject(
    {
      '.assurerc.json': { suites: { main: { runner } } },
      'test/a b.test.js': `${header} it('good @lock:x', () => {}); it('bad', () => { throw new Error('no'); });`,
    },
    { packages: ['mocha'] },
  );
  const { code, result, stderr } = await app.json(['test']);
  expect({ code, tests: statuses(testsOf(result)) }, stderr).toEqual({
    code: 1,
    tests: { 'good @lock:x': 'passed', bad: 'failed' },
  });
});
