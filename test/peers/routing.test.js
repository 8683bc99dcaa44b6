// Routing beside real browsers, and beside libraries that wrap the same sockets.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { appAt, replacing, standIn } from '../routing/rig.js';
import { findProgram, freePort, has } from '../support/machine.js';
import { project } from '../support/project.js';
import { onCleanup } from '../support/scope.js';

const NODE_PATH = join(import.meta.dirname, 'routing/node_modules');

const libraries = {
  nock: `require('nock')('http://mocked.invalid').get('/').reply(200, 'mocked');
    const seen = () => viaHttp('http://mocked.invalid');`,
  msw: `const { http, HttpResponse } = require('msw');
    require('msw/node').setupServer(http.get('http://mocked.invalid', () => HttpResponse.text('mocked'))).listen({ onUnhandledRequest: 'bypass' });
    const seen = () => viaFetch('http://mocked.invalid');`,
  OpenTelemetry: `const sdk = require('@opentelemetry/sdk-trace-node');
    const exporter = new sdk.InMemorySpanExporter();
    new sdk.NodeTracerProvider({ spanProcessors: [new sdk.SimpleSpanProcessor(exporter)] }).register();
    new (require('@opentelemetry/instrumentation-net').NetInstrumentation)();
    new (require('@opentelemetry/instrumentation-http').HttpInstrumentation)();
    require('net');
    const seen = () => exporter.getFinishedSpans().some(({ name, attributes }) => name === 'tcp.connect' && Object.values(attributes).includes(port)) && 'mocked';`,
};

test.for(Object.keys(libraries))('%s works, and what it lets through is routed', async (name) => {
  const port = await freePort();
  const { heard } = await standIn(port);
  const app = project({
    '.assurerc.json': { fence: false, assurances: { app: replacing(port) } },
    'app.cjs': appAt(port),
    'client.cjs': `const port = ${port};
      const viaFetch = async (url) => (await fetch(url)).text();
      const viaHttp = (url) => new Promise((resolve) => require('http').get(url, (response) => resolve(require('stream/consumers').text(response))));
      ${libraries[name]}
      (async () => console.log(await viaHttp('http://127.0.0.1:' + port), await viaFetch('http://localhost:' + port), await seen()))();`,
  });
  const { stdout, output } = await app.run(['exec', 'app', '--', 'node', 'client.cjs'], {
    env: { NODE_PATH },
  });
  expect({ stdout, heard }, output).toEqual({ stdout: 'copy 0 copy 0 mocked\n', heard: [] });
});

test('nodemailer, which looks up a Compose name by itself, reaches the copy', async () => {
  const port = await freePort();
  const mail = {
    replaces: `mail.invalid:${port}`,
    check: { tcp: `mail.invalid:${port}` },
    fix: { start: 'node smtp.cjs' },
  };
  const app = project({
    '.assurerc.json': { assurances: { mail } },
    'smtp.cjs': `require('net').createServer((socket) => socket.on('error', () => {}).on('data', () => socket.write('250 ok\\r\\n')).write('220 copy\\r\\n')).listen(${port})`,
    'client.cjs': `require('nodemailer').createTransport({ host: 'mail.invalid', port: ${port} }).verify().then(console.log)`,
  });
  const { stdout, output } = await app.run(['exec', 'mail', '--', 'node', 'client.cjs'], {
    env: { NODE_PATH },
  });
  expect(stdout, output).toBe('true\n');
});

const site = (port) => `
  require('node:fs').appendFileSync(process.env.STARTS, process.env.ASSURE_WORKER + '\\n');
  const session = 'session=' + Math.random();
  require('node:http').createServer((request, response) => {
    if (request.url === '/sign-in') response.setHeader('set-cookie', session);
    response.setHeader('content-type', 'text/html');
    response.end('copy ' + process.env.ASSURE_WORKER + (request.headers.cookie === session ? ' for ann' : ''));
  }).listen(${port}, '127.0.0.1');`;

/** A project that signs in once, with its addresses written into its config. `more` is further test code. */
function signingIn(port, { config, use, more = '', reuse = true }) {
  const spec = `const { test, expect } = require('@playwright/test');
    test('is signed in to its own server', async ({ page, context, request }) => {
      const own = 'copy ' + process.env.ASSURE_WORKER + ' for ann';
      await page.goto('/');
      expect(await page.textContent('body')).toBe(own);
      expect(page.url()).toBe('http://localhost:${port}/');
      expect(await (await context.request.get('/')).text()).toBe(own);
      expect(await (await request.get('/')).text()).toBe(own);
      ${more}
    });`;
  const launchOptions = { executablePath: findProgram('chromium') };
  const settings = {
    use: { baseURL: `http://localhost:${port}`, launchOptions, ...use },
    webServer: {
      command: 'node app.cjs',
      url: `http://localhost:${port}`,
      reuseExistingServer: reuse,
    },
    projects: [
      { name: 'setup', testMatch: 'sign-in.js' },
      { name: 'tests', dependencies: ['setup'], use: { storageState: 'state.json' } },
    ],
  };
  const app = project(
    {
      '.assurerc.json': { suites: { e2e: { runner: 'playwright', shards: 2 } }, ...config },
      'package.json': {},
      'playwright.config.js': `module.exports = ${JSON.stringify(settings)}`,
      'app.cjs': site(port),
      'sign-in.js': `require('@playwright/test').test('signs in', async ({ page }) => {
        await page.goto('/sign-in');
        await page.context().storageState({ path: 'state.json' });
      });`,
      'a.spec.js': spec,
      'b.spec.js': spec,
    },
    { packages: ['@playwright/test'] },
  );
  app.env.STARTS = app.path('../starts');
  return app;
}

async function passes(app) {
  const { code, output } = await app.run(['test']);
  expect(code, output).toBe(0);
  return app.lines('../starts').sort();
}

describe.runIf(has('chromium') && has('curl'))(
  "Playwright, while the developer's own server runs",
  () => {
    test('each shard starts its own webServer, signs in there, and is fenced', async () => {
      const port = await freePort();
      const { heard } = await standIn(port);
      const more = `const cp = require('node:child_process');
      expect(cp.spawnSync('curl', ['localhost:${port}']).status).toBe(7);
      expect(() => cp.execSync('curl -s localhost:${port}')).toThrow();
      const late = require('node:http').createServer((_, response) => response.end(own)).listen(${await freePort()});
      await page.goto('http://127.0.0.1:' + late.address().port);
      expect(await page.textContent('body')).toBe(own);`;
      const starts = await passes(signingIn(port, { more }));
      expect({ starts, heard }).toEqual({ starts: ['0', '1'], heard: [] });
    });

    test('a webServer at a replaced address is not started, even if it may reuse none', async () => {
      const port = await freePort();
      const { heard } = await standIn(port);
      const app = signingIn(port, {
        reuse: false,
        config: { assurances: { app: replacing(port) } },
      });
      await passes(app);
      expect({ starts: await passes(app), heard }).toEqual({ starts: ['0', '1'], heard: [] });
    });

    test("a proxy of the user's gets all but the shard's own addresses and what it is to skip", async () => {
      const [port, skipped] = [await freePort(), await freePort()];
      const { heard } = await standIn(port);
      await standIn(skipped);
      const asked = [];
      const proxy = createServer(({ url, headers }, response) => {
        if (headers['proxy-authorization'] !== `Basic ${btoa('ann:secret')}`)
          return response.writeHead(407, { 'proxy-authenticate': 'Basic realm="x"' }).end();
        asked.push(new URL(url).host);
        response.end('proxied');
      });
      await once(proxy.listen(0, '127.0.0.1'), 'listening');
      onCleanup(() => void proxy.close());
      const server = `127.0.0.1:${proxy.address().port}`;
      const use = {
        proxy: { server, username: 'ann', password: 'secret', bypass: 'skipped.localhost' },
      };
      const more = `await page.goto('http://elsewhere.invalid/');
      expect(await page.textContent('body')).toBe('proxied');
      await page.goto('http://skipped.localhost:${skipped}/');
      expect(await page.textContent('body')).toBe('developer');`;
      await passes(signingIn(port, { use, more, config: { fence: false } }));
      const local = asked.filter((host) => host.includes('localhost'));
      expect({ heard, local }).toEqual({ heard: [], local: [] });
    });

    test('a browser that a Jest test launches is routed too', async () => {
      const port = await freePort();
      const { heard } = await standIn(port);
      const app = project(
        {
          '.assurerc.json': {
            fence: false,
            assurances: { app: replacing(port) },
            suites: { e2e: { runner: 'jest' } },
          },
          'package.json': { jest: { testTimeout: 100_000, transform: {} } },
          'app.cjs': appAt(port),
          'a.test.js': `test('browses', async () => {
          const browser = await require('playwright-core').chromium.launch({ executablePath: '${findProgram('chromium')}' });
          const page = await browser.newPage();
          await page.goto('http://localhost:${port}');
          expect(await page.textContent('body').finally(() => browser.close())).toBe('copy 0');
        });`,
        },
        { packages: ['jest', 'playwright-core'] },
      );
      await passes(app);
      expect(heard).toEqual([]);
    });
  },
);
