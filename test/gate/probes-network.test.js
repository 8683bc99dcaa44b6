import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import * as net from 'node:net';
import { networkInterfaces } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, has } from '../support/machine.js';
import { project } from '../support/project.js';
import { expectAnswers } from './probe-cases.js';

async function listening(server, host = '127.0.0.1') {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

const greeter = () => http.createServer((_, response) => response.end('hello'));
const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');

test.each(['127.0.0.1', ...(hasIpv6 ? ['::1'] : [])])(
  'localhost reaches %s alone',
  async (host) => {
    const [port, closed] = [await listening(greeter(), host), await freePort()];
    await expectAnswers(project(), [
      [{ tcp: `localhost:${port}` }, 'held'],
      [{ tcp: `${net.isIPv6(host) ? `[${host}]` : host}:${port}` }, 'held'],
      [{ http: `http://localhost:${port}` }, 'held'],
      [{ portFree: port }, 'unmet', `expected port ${port} to be free, found it in use`],
      [{ portFree: `\${PORT:-${closed}}` }, 'held'],
      [{ tcp: `localhost:${closed}` }, 'unmet', 'the connection was refused'],
      [{ http: `http://localhost:${closed}` }, 'unmet', 'the connection was refused'],
      [{ tcp: 'localhost:99999' }, 'error', 'is not a port'],
      [{ http: '${URL:-localhost}/a' }, 'error', 'is not an http(s) URL'],
    ]);
  },
);

test('http judges status, text and JSON, and is bounded', async () => {
  const token = 'abcdef-secret-123456';
  const other = await listening(
    http.createServer((request, response) => response.end(`key: ${request.headers['x-key']}`)),
  );
  const redirect = (location) => (response) => response.writeHead(302, { location }).end();
  let tries = 0;
  const routes = {
    '/json': (response) => response.end('\uFEFF{"db":{"up":true,"ms":3},"errors":["disk"]}'),
    '/down': (response) => response.writeHead(503).end(),
    '/late': (response) => response.writeHead(++tries < 3 ? 503 : 200).end(),
    '/key': (response, request) =>
      response.end(`${'.'.repeat(105)}key: ${request.headers['x-key']}`),
    '/latin': (response) =>
      response.setHeader('content-type', 'text/plain; charset=iso-8859-1').end('café', 'latin1'),
    '/moved': redirect('/key'),
    '/away': redirect(`http://127.0.0.1:${other}/`),
    '/loop': redirect('/loop'),
    '/open': (response) => response.write('data: ready'),
    '/silent': () => {},
    '/reset': (response) => response.socket.resetAndDestroy(),
    '/cut': (response) => response.write('{"db"', () => response.destroy()),
    '/garbage': (response) => response.socket.end('-ERR unknown command\r\n'),
    '/flood': (response) => {
      const pour = () => response.write(Buffer.alloc(2 ** 20, 'x'));
      response.on('drain', pour);
      pour();
    },
  };
  const port = await listening(
    http.createServer((request, response) => routes[request.url](response, request)),
  );
  const at = (path, more) => ({ http: `http://127.0.0.1:${port}${path}`, ...more });
  const headers = { 'X-Key': '${API_TOKEN}' };
  const quickly = { timeout: { check: 100 } };
  const app = project();
  app.env.API_TOKEN = token;
  // prettier-ignore
  const { output } = await expectAnswers(app, [
    [at('/json', { json: { db: { up: true } } }), 'held'],
    [at('/json', { json: { db: { up: 'true' } } }), 'unmet', /json\.db\.up from .* to be "true", got true/],
    [at('/json', { json: { cache: null } }), 'unmet', 'to be null, got nothing'],
    [at('/json', { json: { errors: [] } }), 'unmet', 'to be [], got ["disk"]'],
    [at('/latin', { json: {} }), 'unmet', /expected JSON from .*, got café/],
    [at('/down'), 'unmet', /expected 2xx from .*\/down, got 503/],
    [at('/down', { status: [401, 503] }), 'held'],
    [at('/json', { status: 204 }), 'unmet', /expected 204 .* got 200/],
    [at('/late'), 'held', '', { wait: '1m', interval: 1 }],
    [at('/moved', { headers, contains: 'key: ${API_TOKEN}' }), 'held'],
    [at('/key', { headers, contains: 'other' }), 'unmet', 'key: ***'],
    [at('/away', { headers, contains: 'key: undefined' }), 'held'],
    [at('/loop', { status: 302 }), 'held'],
    [at('/loop'), 'unmet', 'more than 5 redirects'],
    [at('/open'), 'held'],
    [at('/open', { contains: 'ready' }), 'held'],
    [at('/open', { contains: 'done' }), 'error', 'timed out after 100ms', quickly],
    [at('/silent'), 'error', 'timed out after 100ms', quickly],
    [at('/reset'), 'unmet', 'the connection was reset'],
    [at('/cut', { json: {} }), 'unmet', 'the connection was reset'],
    [at('/garbage'), 'error', 'does not answer in HTTP'],
    [at('/flood', { contains: 'y' }), 'error', 'larger than the limit of 4 MiB'],
    [{ http: `https://127.0.0.1:${port}/json` }, 'error', 'does not answer in TLS'],
  ]);
  expect(output).not.toContain(token.slice(0, 6));
});

test.runIf(has('openssl'))('https trusts a certificate only when told to', async () => {
  const app = project();
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key -out cert';
  execFileSync('openssl', request.split(' '), { cwd: app.root, stdio: 'ignore' });
  const pair = { key: app.read('key'), cert: app.read('cert') };
  const port = await listening(https.createServer(pair, (_, response) => response.end()));
  const probe = { http: `https://localhost:${port}` };
  await expectAnswers(app, [[probe, 'error', /self.signed certificate/]]);
  app.env.NODE_EXTRA_CA_CERTS = app.path('cert');
  await expectAnswers(app, [[probe, 'held']]);
});

test('Ctrl-C ends a probe that is waiting for an answer', async () => {
  const server = net.createServer();
  const check = { http: `http://127.0.0.1:${await listening(server)}` };
  const app = project({ '.assurerc.json': { assurances: { a: { check, timeout: '1h' } } } });
  const { child, done } = app.start();
  await once(server, 'connection');
  child.kill('SIGINT');
  const { code, signal } = await done;
  expect(code ?? signal).toBeOneOf([130, 'SIGINT']);
});
