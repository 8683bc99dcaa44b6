import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import * as net from 'node:net';
import { networkInterfaces } from 'node:os';
import { describe, expect, test } from 'vitest';
import { freePort, has } from '../support/machine.js';
import { project } from '../support/project.js';
import { onCleanup, shared } from '../support/scope.js';
import { testProbes } from './probe-cases.js';

async function listening(server, host = '127.0.0.1') {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  await once(server.listen(0, host), 'listening');
  onCleanup(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

const greeter = () => http.createServer((_, response) => response.end('hello'));
const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');

describe.each(['127.0.0.1', ...(hasIpv6 ? ['::1'] : [])])('localhost reaches %s alone', (host) => {
  const setUp = async () => ({
    app: project(),
    port: await listening(greeter(), host),
    closed: await freePort(),
  });
  // prettier-ignore
  testProbes(setUp, {
    'tcp by name': [({ port }) => ({ tcp: `localhost:${port}` }), 'held'],
    'tcp by address': [({ port }) => ({ tcp: `${net.isIPv6(host) ? `[${host}]` : host}:${port}` }), 'held'],
    'http by name': [({ port }) => ({ http: `http://localhost:${port}` }), 'held'],
    'a port in use': [({ port }) => ({ portFree: port }), 'unmet', ({ port }) => `expected port ${port} to be free, found it in use`],
    'a free port from a default': [({ closed }) => ({ portFree: `\${PORT:-${closed}}` }), 'held'],
    'tcp to a closed port': [({ closed }) => ({ tcp: `localhost:${closed}` }), 'unmet', 'the connection was refused'],
    'http to a closed port': [({ closed }) => ({ http: `http://localhost:${closed}` }), 'unmet', 'the connection was refused'],
    'a port out of range': [{ tcp: 'localhost:99999' }, 'error', 'is not a port'],
    'a URL with no scheme': [{ http: '${URL:-localhost}/a' }, 'error', 'is not an http(s) URL'],
  });
});

describe('http judges status, text and JSON, and is bounded', () => {
  const token = 'abcdef-secret-123456';
  async function setUp() {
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
    const app = project();
    app.env.API_TOKEN = token;
    return { app, port };
  }
  const at =
    (path, more) =>
    ({ port }) => ({ http: `http://127.0.0.1:${port}${path}`, ...more });
  const headers = { 'X-Key': '${API_TOKEN}' };
  const quickly = { timeout: { check: 100 } };
  // prettier-ignore
  const run = testProbes(setUp, {
    'matching JSON': [at('/json', { json: { db: { up: true } } }), 'held'],
    'JSON of another type': [at('/json', { json: { db: { up: 'true' } } }), 'unmet', /json\.db\.up from .* to be "true", got true/],
    'a missing field for null': [at('/json', { json: { cache: null } }), 'unmet', 'to be null, got nothing'],
    'a longer list': [at('/json', { json: { errors: [] } }), 'unmet', 'to be [], got ["disk"]'],
    'text for JSON': [at('/latin', { json: {} }), 'unmet', /expected JSON from .*, got café/],
    'a 503': [at('/down'), 'unmet', /expected 2xx from .*\/down, got 503/],
    'a listed status': [at('/down', { status: [401, 503] }), 'held'],
    'another status than asked': [at('/json', { status: 204 }), 'unmet', /expected 204 .* got 200/],
    'a late 200 with wait': [at('/late'), 'held', '', { wait: '1m', interval: 1 }],
    'a header after a redirect': [at('/moved', { headers, contains: 'key: ${API_TOKEN}' }), 'held'],
    'a secret in the excerpt': [at('/key', { headers, contains: 'other' }), 'unmet', 'key: ***'],
    'no header for another origin': [at('/away', { headers, contains: 'key: undefined' }), 'held'],
    'a redirect that is asked for': [at('/loop', { status: 302 }), 'held'],
    'a redirect loop': [at('/loop'), 'unmet', 'more than 5 redirects'],
    'an endless body': [at('/open'), 'held'],
    'text early in an endless body': [at('/open', { contains: 'ready' }), 'held'],
    'an endless body without the text': [at('/open', { contains: 'done' }), 'error', 'timed out after 100ms', quickly],
    'no answer': [at('/silent'), 'error', 'timed out after 100ms', quickly],
    'a reset': [at('/reset'), 'unmet', 'the connection was reset'],
    'a body cut off': [at('/cut', { json: {} }), 'unmet', 'the connection was reset'],
    'another protocol': [at('/garbage'), 'error', 'does not answer in HTTP'],
    'a flood': [at('/flood', { contains: 'y' }), 'error', 'larger than the limit of 4 MiB'],
    'https to plain http': [({ port }) => ({ http: `https://127.0.0.1:${port}/json` }), 'error', 'does not answer in TLS'],
  });

  test('no part of a secret is printed', async () => {
    expect((await run()).output).not.toContain(token.slice(0, 6));
  });
});

describe.runIf(has('openssl'))('https trusts a certificate only when told to', () => {
  const server = shared(async () => {
    const app = project();
    const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key -out cert';
    execFileSync('openssl', request.split(' '), { cwd: app.root, stdio: 'ignore' });
    const pair = { key: app.read('key'), cert: app.read('cert') };
    const port = await listening(https.createServer(pair, (_, response) => response.end()));
    return { port, certificate: app.path('cert') };
  });
  const probe = ({ port }) => ({ http: `https://localhost:${port}` });
  const plain = async () => ({ app: project(), ...(await server()) });
  const trusting = async () => {
    const given = await plain();
    given.app.env.NODE_EXTRA_CA_CERTS = given.certificate;
    return given;
  };
  testProbes(plain, { 'by default': [probe, 'error', /self.signed certificate/] });
  testProbes(trusting, { 'with NODE_EXTRA_CA_CERTS': [probe, 'held'] });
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
