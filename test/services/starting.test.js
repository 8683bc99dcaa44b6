import { spawn } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, isAlive, withEnoughTime } from '../support/machine.js';
import { project, statuses } from '../support/project.js';

const server = `
const { appendFileSync, existsSync } = require('node:fs');
appendFileSync('pids', process.pid + '\\n');
require('node:http').createServer((request, response) => {
  console.log('served', request.url, process.env.API_SECRET);
  response.writeHead(existsSync('sick-' + process.pid) ? 500 : 200).end();
}).listen(process.env.PORT, '127.0.0.1');
`;

async function withService(start, more = {}) {
  const url = `http://127.0.0.1:${await freePort()}`;
  const env = { PORT: new URL(url).port, API_SECRET: 'open-sesame' };
  const app = project({
    'server.cjs': server,
    '.assurerc.json': {
      env,
      assurances: { api: { check: { http: url }, fix: { start }, ...more } },
    },
  });
  return { app, url };
}

test.each(['node server.cjs', 'node server.cjs &'])(
  '`%s` outlives assure, logs, is reused, and is stopped',
  async (start) => {
    const { app, url } = await withService(start);
    expect(statuses((await app.json()).result.assurances)).toEqual({ api: 'fixed' });
    await fetch(`${url}/later`);
    await expect
      .poll(() => app.read('.assure/logs/api.service.log'), { timeout: 30_000 })
      .toContain('served /later ***');
    expect(statuses((await app.json()).result.assurances)).toEqual({ api: 'held' });
    const [pid, ...others] = app.lines('pids');
    expect({ alive: isAlive(pid), others }).toEqual({ alive: true, others: [] });
    app.write({ '.assurerc.json': '{ broken' });
    expect((await app.json(['stop'])).result.services).toEqual([
      { name: 'api', status: 'stopped' },
    ]);
    expect(isAlive(pid)).toBe(false);
  },
);

test('a service of ours that no longer passes its check is replaced', async () => {
  const { app } = await withService('node server.cjs');
  await app.run();
  app.write({ [`sick-${app.lines('pids')[0]}`]: '' });
  expect((await app.run()).code).toBe(0);
  const [old, replacement, ...others] = app.lines('pids');
  expect({ oldAlive: isAlive(old), replacementAlive: isAlive(replacement), others }).toEqual({
    oldAlive: false,
    replacementAlive: true,
    others: [],
  });
});

test('if its replacement fails too, the message says that the old one was stopped', async () => {
  const { app } = await withService('node server.cjs');
  await app.run();
  app.write({ [`sick-${app.lines('pids')[0]}`]: '', 'server.cjs': 'process.exit(4)' });
  expect((await app.run()).output).toContain('that an earlier run started was stopped first');
});

test('one that dies while starting fails at once, with its output', async () => {
  const { app } = await withService('echo no such database; exit 3', { wait: '1h' });
  const { code, result } = await app.json();
  expect(code).toBe(3);
  expect(result.assurances[0]).toMatchObject({
    message: expect.stringContaining('exited with code 3 while starting'),
    tail: ['no such database'],
  });
});

test('one that never becomes ready is not left behind', async () => {
  const pids = await withEnoughTime(500, async (wait) => {
    const { app } = await withService('echo $$ > pids; exec sleep 600', { wait });
    expect((await app.run()).code).toBe(3);
    if (app.lines('pids').length > 0) return app.lines('pids');
  });
  expect(pids.map(isAlive)).toEqual([false]);
});

test('stop never signals a process that only has the same pid', async () => {
  const { app } = await withService('node server.cjs');
  await app.run();
  const record = JSON.parse(app.read('.assure/services/api.json'));
  await app.run(['stop']);
  const stranger = spawn('sleep', ['600'], { detached: true });
  onTestFinished(() => stranger.kill());
  const processes = [{ ...record.processes[0], pid: stranger.pid }];
  app.write({
    '.assure/services/api.json': { ...record, group: stranger.pid, processes },
    '.assure/services/cut.json': '{"version":1,"gro',
  });
  const { result } = await app.json(['stop']);
  expect({ services: statuses(result.services), strangerAlive: isAlive(stranger.pid) }).toEqual({
    services: { api: 'gone', cut: 'unknown' },
    strangerAlive: true,
  });
});

test('one that exits when its input ends stays up', async () => {
  const { app } = await withService('node watcher.cjs');
  app.write({ 'watcher.cjs': `process.stdin.on('end', process.exit).resume();${server}` });
  await app.run();
  expect(statuses((await app.json()).result.assurances)).toEqual({ api: 'held' });
});

test.for(['timeout', 'wait'])('a start that outlasts `%s` names that key', async (key) => {
  const { app } = await withService('exec sleep 600', {
    [key]: key === 'wait' ? '300ms' : { fix: '300ms' },
  });
  expect((await app.json()).result.assurances[0].message).toContain(`raise "${key}"`);
});

test('a request that hangs does not outlast `wait`', async () => {
  const { app } = await withService('node mute.cjs', { wait: '1s', timeout: '1h' });
  app.write({ 'mute.cjs': `require('node:net').createServer().listen(process.env.PORT)` });
  expect((await app.json()).result.assurances[0].message).toContain('raise "wait"');
});

test('a command that returns is told about `fix.run` and `fix.stop`', async () => {
  const { app } = await withService('true');
  expect((await app.json()).result.assurances[0].message).toMatch(
    /exited with code 0 while starting\nIf it puts a server in the background.*"run".*"stop"/,
  );
});
