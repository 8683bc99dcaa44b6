import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { has, isAlive } from '../support/machine.js';
import { project, statuses } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';

const patiently = { timeout: 60_000, interval: 100 };

async function serve(shop, options) {
  const run = shop.start(['serve', '--port', '0', '--interval', '100ms'], options);
  const [url] = /http:\/\/\S+\//.exec(await run.printed(/http:\/\/\S+\//));
  const health = async () => {
    const response = await fetch(`${url}health`);
    return { http: response.status, ...(await response.json()) };
  };
  return { ...run, url, health };
}

test('one run of the checks at a time decides /health, however many ask', async () => {
  const shop = project({
    '.assurerc.json': {
      assurances: { api: { check: 'node call.cjs check', fix: 'echo > fixed', needs: ['build'] } },
      tasks: { build: { run: 'echo > built' } },
    },
  });
  const calls = await switchboard(shop);
  const server = await serve(shop);
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);

  const first = await calls.next();
  const starting = { http: 503, version: 1, status: 'starting', checkedAt: null };
  const crowd = await Promise.all(Array.from({ length: 30 }, server.health));
  expect(crowd).toEqual(Array(30).fill(starting));
  first.answer('0');

  // Had a request started a check, this call would not have waited for the first one's result.
  const second = await calls.next();
  const healthy = await server.health();
  expect(healthy).toMatchObject({ http: 200, status: 'healthy', exitCode: 0 });
  expect(statuses(healthy.assurances)).toEqual({ api: 'held' });
  expect(new Date(healthy.checkedAt).toISOString()).toBe(healthy.checkedAt);
  second.answer('1');

  const third = await calls.next();
  expect(await server.health()).toMatchObject({ http: 503, status: 'unhealthy', exitCode: 3 });
  expect({ fixerRan: shop.exists('fixed'), taskRan: shop.exists('built') }).toEqual({
    fixerRan: false,
    taskRan: false,
  });

  const statusOf = async (path, method) => (await fetch(server.url + path, { method })).status;
  expect({
    headOfHealth: await statusOf('health?from=monitor', 'HEAD'),
    page: await statusOf('', 'GET'),
    projectFile: await statusOf('.assurerc.json', 'GET'),
    post: await statusOf('health', 'POST'),
  }).toEqual({ headOfHealth: 503, page: 200, projectFile: 404, post: 405 });

  server.child.kill('SIGTERM');
  expect((await server.done).code).toBe(143);
  expect(isAlive(third.pid)).toBe(false);
});

test('nothing defined, and a broken config, are unhealthy until mended', async () => {
  const shop = project({ '.assurerc.json': {} });
  const { health } = await serve(shop);
  await expect.poll(health, patiently).toMatchObject({ http: 503, status: 'unhealthy' });
  shop.write({ '.assurerc.json': { assurances: { git: { check: { file: '.git' } } } } });
  await expect.poll(health, patiently).toMatchObject({ http: 200 });
  shop.write({ '.assurerc.json': { assurances: { git: { chek: 'true' } } } });
  const error = { message: expect.stringContaining('chek'), file: '.assurerc.json' };
  await expect.poll(health, patiently).toMatchObject({ http: 503, error });
});

describe('on a port in use', () => {
  async function serveOnTaken(...args) {
    const other = createServer();
    await once(other.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void other.close());
    const { port } = other.address();
    const shop = project({
      '.assurerc.json': { assurances: { git: { check: { file: '.git' } } } },
    });
    return { port, ...(await shop.run(['serve', ...args, '--port', `${port}`])) };
  }

  test('it names the port and the flag', async () => {
    const { port, ...taken } = await serveOnTaken();
    expect(taken.code).toBe(5);
    expect(taken.output).toContain(`Cannot listen on 127.0.0.1, port ${port}: the port is in use.`);
    expect(taken.output).toContain('Choose another with --port');
  });

  test('an empty host is refused first', async () => {
    const empty = await serveOnTaken('--host', '');
    expect({ code: empty.code, output: empty.output }).toEqual({
      code: 2,
      output: expect.stringContaining('--host'),
    });
  });
});

describe.runIf(has('chromium'))('in Chromium', () => {
  const open = useBrowser();

  test('the page shows HTML as text, hides a secret, and follows the checks', async () => {
    const tag = '<img src=x onerror=alert(1)>';
    const shop = project({
      '.assurerc.json': {
        project: `shop ${tag}`,
        assurances: { api: { check: 'node check.cjs', hint: `ask ${tag}` } },
      },
      'check.cjs': `console.log('</pre>${tag} ' + process.env.API_TOKEN);
        process.exitCode = require('fs').existsSync('up') ? 0 : 1;`,
    });
    const server = await serve(shop, { env: { API_TOKEN: 'hunter2<&>secret' } });
    await expect.poll(server.health, patiently).toMatchObject({ status: 'unhealthy' });

    const { page, requested, troubles } = await open(server.url);
    const text = await page.locator('body').innerText();
    expect(text).toContain(`shop ${tag}\n\nUnhealthy`);
    expect(text).toContain(`Hint ask ${tag}`);
    expect(text).toContain(`</pre>${tag} ***`);
    const source = await (await fetch(server.url)).text();
    expect(source + JSON.stringify(await server.health())).not.toContain('hunter2');

    shop.write({ up: '' });
    await page.getByRole('heading', { name: 'Healthy', exact: true }).waitFor();
    expect(await page.locator('.history li').last().getAttribute('class')).toBe('good');
    expect({ requested: new Set(requested), troubles }).toEqual({
      requested: new Set([server.url]),
      troubles: [],
    });
  });
});
