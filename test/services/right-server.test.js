import { expect, test } from 'vitest';
import { freePort, isAlive } from '../support/machine.js';
import { server, site } from './site.js';

async function withOwnServer(app) {
  const PORT = String(await freePort());
  app.spawn(process.execPath, ['server.cjs'], { env: { PORT } });
  await expect.poll(() => app.exists('port')).toBe(true);
  return `http://127.0.0.1:${PORT}`;
}

test.for([{ http: '${BASE_URL}' }, 'node -e "fetch(process.argv[1])" $BASE_URL'])(
  'a service with ports is not satisfied by %j at the address of an env file',
  async (check) => {
    const api = { check, fix: { start: 'node server.cjs', reuse: true } };
    const app = site({ api, envFile: '.env', env: { BASE_URL: 'http://127.0.0.1:${PORT}' } });
    app.write({ '.env': `# mine\nBASE_URL=${await withOwnServer(app)}\n` });
    expect(await app.api()).toMatchObject({
      status: 'error',
      message: expect.stringMatching(/not its own address[^]*\.env:2 sets BASE_URL/),
    });
  },
);

test('two copies are not satisfied by one server', async () => {
  const api = { perWorker: true, ports: undefined, inputs: [], check: { http: '${URL}' } };
  const suites = { e2e: { command: 'true {files}', files: ['*.t'], workers: 2 } };
  const app = site({ api, suites }, { 'a.t': '', 'b.t': '' });
  expect(await app.api(['test'], { env: { URL: await withOwnServer(app) } })).toMatchObject({
    status: 'error',
    message: expect.stringMatching(/another worker's copy[^]*real environment sets URL/),
  });
});

test('a server that ignores $PORT is told by the port that it does use', async () => {
  const port = await freePort();
  // The check ends the wait as soon as the server listens, however slow the machine.
  const check = 'until test -e port; do sleep 0.05; done; false http://127.0.0.1:$PORT';
  const app = site(
    {
      api: {
        check: `test -e .assure/services/api.json && { ${check}; }`,
        wait: '1ms',
        fix: { start: 'node server.cjs' },
      },
    },
    { 'server.cjs': server.replace('.listen(process.env.PORT', `.listen(${port}`) },
  );
  expect((await app.api()).message).toMatch(new RegExp(`listened on port ${port}, .*from \\$PORT`));
});

test('a start that returns and leaves a server behind is an error that ends it', async () => {
  const daemon = `require('node:child_process').spawn(process.execPath, ['server.cjs'], { detached: true, stdio: 'ignore' }).unref();`;
  // It holds once the server is up, and the start command has gone.
  const check =
    'test -e launcher && until test -e port && ! kill -0 $(cat launcher); do sleep 0.05; done';
  const app = site(
    { api: { check, fix: { start: 'echo $$ > launcher; node daemon.cjs' } } },
    { 'daemon.cjs': daemon },
  );
  expect({ ...(await app.api()), alive: app.lines('pids').map(isAlive) }).toMatchObject({
    status: 'error',
    message: expect.stringContaining('returned and left a server behind'),
    alive: [false],
  });
});
