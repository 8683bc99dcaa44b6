import { mkdirSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { describe, expect, test } from 'vitest';
import { eventually } from '../../src/actions/module/eventually.ts';
import { returnsAValue } from '../../src/actions/module/returns-a-value.ts';
import { byName } from '../support/cucumber.js';
import { project } from '../support/project.js';
import { onCleanup, shared, testFields } from '../support/scope.js';

const head = `const assert = require('node:assert'), http = require('node:http');
const { setTimeout: sleep } = require('node:timers/promises');
const { eventually } = require('assure-preflight');`;
const modules = (bodies) =>
  Object.fromEntries(
    Object.entries(bodies).map(([name, body]) => [
      `assure/assure_${name}.cjs`,
      `${head} module.exports = { async check({ $, env }) { ${body} }, fix: 'touch fixed' };`,
    ]),
  );

describe('work that a check does not await', () => {
  const run = shared(async () => {
    const server = createServer(({ url }, response) => url === '/' && response.end('ok'));
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    onCleanup(() => server.close().closeAllConnections());
    const app = project({
      'node_modules/pool/index.js': `exports.query = () => new Promise((_, no) => setTimeout(no, 50, new Error('no table')));`,
      ...modules({
        rejected: `(async () => assert.fail('empty'))();`,
        later: `[1].forEach(async () => { await { then: (go) => go() }; await sleep(50); assert.fail('empty'); }); return true;`,
        timer: `new Promise((_, no) => setTimeout(no, 50, new Error('late')));`,
        library: `require('pool').query();`,
        dollar: '$`sleep 60`; return true;',
        fetch: `fetch(env.URL + 'never');`,
        http: `http.get(env.URL + 'never');`,
        child: `require('node:child_process').exec('sleep 60');`,
        eventually: `eventually(() => false, { within: '60s' });`,
        idle: `await fetch(env.URL);
          await new Promise((done) => http.get(env.URL, done));
          await new Promise((done) => require('node:net').connect(new URL(env.URL).port, '127.0.0.1', done));
          await Promise.race([sleep(1), (async () => { await sleep(60_000); })()]);
          setInterval(() => {}, 1000);
          return true;`,
      }),
    });
    const env = { URL: `http://127.0.0.1:${server.address().port}/` };
    return { app, ...(await app.json([], { env })) };
  });

  const outcomes = async () =>
    Object.fromEntries(
      (await run()).result.assurances.map(({ name, status, message }) => [
        name,
        `${status}: ${message ?? ''}`,
      ]),
    );
  testFields('%s', outcomes, {
    rejected: 'error: check() did not await something that failed: empty',
    later: 'error: check() did not await something that failed: empty',
    timer: 'error: check() did not await something that failed: late',
    library: 'error: check() did not await something that failed: no table',
    dollar: expect.stringMatching(/^error: .* a \$ command/),
    fetch: expect.stringMatching(/^error: .* a fetch/),
    http: expect.stringMatching(/^error: .* an HTTP request/),
    child: expect.stringMatching(/^error: .* the process/),
    eventually: expect.stringMatching(/^error: .* eventually/),
    idle: 'held: ',
  });

  test('runs no fixer', async () => {
    expect((await run()).app.exists('fixed')).toBe(false);
  });
});

test('a task fails by a promise that it did not await', async () => {
  const app = project({
    'tasks/copy.cjs': `module.exports = () => { require('node:fs/promises').copyFile('no', 'x'); };`,
  });
  const { code, result } = await app.json(['run', 'copy']);
  expect({ code, message: byName(result.tasks).copy.message }).toEqual({
    code: 1,
    message: expect.stringContaining('ENOENT'),
  });
});

describe('undefined', () => {
  const files = modules({
    field: 'return env.NO_SUCH_FIELD;',
    found: `await eventually(() => [].find(Boolean), { within: 20 }); return true;`,
    asserts: `await eventually(() => assert.ok(1)); return true;`,
  });
  const run = shared(async () => {
    const app = project(files);
    return { app, ...(await app.json()) };
  });

  testFields('%s', async () => byName((await run()).result.assurances), {
    field: expect.objectContaining({
      status: 'error',
      message: expect.stringContaining('`return true`'),
    }),
    found: expect.objectContaining({
      status: 'error',
      message: expect.stringMatching(/^not after .* returned undefined: return a comparison/),
    }),
    asserts: expect.objectContaining({ status: 'held' }),
  });

  test('runs no fixer', async () => {
    expect((await run()).app.exists('fixed')).toBe(false);
  });

  test('eventually tries again after it, in a step or a test too', async () => {
    const replies = [undefined, undefined, 'ready'];
    expect(await eventually(() => replies.shift(), { every: 1 })).toBe('ready');
  });

  test.for(
    Object.entries({
      '({ env }) => env.KEY': true,
      'check({ env }) { if (env.A) { return env.B; } }': true,
      'check() { rows.map((row) => { return row.id; }); /* return x */ }': false,
      'async check() { if (skip) return; await ping("return x"); }': false,
      '() => (0, _assert.default)(rows.length)': false,
    }),
  )('whether %s returns a value: %s', ([source, expected]) => {
    expect(returnsAValue(source)).toBe(expected);
  });
});

test('$ works, and quotes, where there is no bash', async () => {
  const app = project(
    modules({ sh: 'return String(await $`printf %s ${"a \'$b"}`) === "a \'$b";' }),
  );
  mkdirSync(app.path('bin'));
  symlinkSync('/bin/sh', app.path('bin/sh'));
  expect((await app.run([], { env: { PATH: app.path('bin') } })).code).toBe(0);
});
