import { describe, expect, test } from 'vitest';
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

describe('a start that returns and leaves a server behind is an error that ends it', () => {
  const launching = (wait) => {
    const daemon = `require('node:child_process').spawn(process.execPath, ['server.cjs'], { detached: true, stdio: 'ignore' }).unref();`;
    return site({ api: { fix: { start: `node daemon.cjs; ${wait}` } } }, { 'daemon.cjs': daemon });
  };
  const ended = {
    status: 'error',
    message: expect.stringContaining('left a server behind'),
    alive: [false],
  };

  test('in the same run, if it returns once the server is up', async () => {
    const app = launching('until test -e port; do sleep 0.05; done');
    expect({ ...(await app.api()), alive: app.lines('pids').map(isAlive) }).toMatchObject(ended);
  });

  test('in the next run, if it returns later', async () => {
    const app = launching('echo $$ > launcher; until test -e ../go; do sleep 0.05; done');
    await app.run();
    app.write({ '../go': '' });
    await expect.poll(() => isAlive(app.read('launcher').trim())).toBe(false);
    expect({ ...(await app.api()), alive: app.lines('pids').map(isAlive) }).toMatchObject(ended);
  });
});
