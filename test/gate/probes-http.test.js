import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { describe } from 'vitest';
import { has } from '../support/machine.js';
import { project } from '../support/project.js';
import { onCleanup } from '../support/scope.js';
import { testProbes } from './probe-cases.js';

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => server.close().closeAllConnections());
  return server.address().port;
}

function answer({ url, method, headers }, response) {
  const [, route, port] = url.split('/');
  const status = {
    page: headers.accept.includes('text/html') ? 200 : 404,
    post: method === 'POST' ? 200 : 405,
    private: headers.authorization ? 200 : 403,
  }[route];
  const location = port ? `http://127.0.0.1:${port}/private` : '/private';
  response.writeHead(status ?? 302, { location }).end();
}

describe.runIf(has('openssl'))('http reaches what a browser would', () => {
  const setUp = async () => {
    const app = project();
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=DNS:localhost -keyout key.pem -out cert.pem';
    execFileSync('openssl', request.split(' '), { cwd: app.root, stdio: 'pipe' });
    const pair = { key: app.read('key.pem'), cert: app.read('cert.pem') };
    return {
      app,
      host: `127.0.0.1:${await listening(http.createServer(answer))}`,
      other: await listening(http.createServer(answer)),
      secure: `https://localhost:${await listening(https.createServer(pair, answer))}/page`,
    };
  };
  // prettier-ignore
  testProbes(setUp, {
    'a page that is served only as HTML': [({ host }) => ({ http: `http://${host}/page` }), 'held'],
    'a method': [({ host }) => ({ http: `http://${host}/post`, method: 'POST' }), 'held'],
    'a class of statuses': [({ host }) => ({ http: `http://${host}/post`, status: '4xx' }), 'held'],
    'a status outside the class': [({ host }) => ({ http: `http://${host}/page`, status: ['4xx', 500] }), 'unmet', /200/],
    'credentials across a redirect': [({ host }) => ({ http: `http://ann:sesame77@${host}/go` }), 'held'],
    'no credentials to another origin': [({ host, other }) => ({ http: `http://ann:sesame77@${host}/go/${other}` }), 'unmet', /403/],
    'an unknown certificate': [({ secure }) => ({ http: secure }), 'error', /ca: FILE.*insecure: true/],
    'a certificate that ca names': [({ secure }) => ({ http: secure, ca: 'cert.pem' }), 'held'],
    'any certificate': [({ secure }) => ({ http: secure, insecure: true }), 'held'],
  });
});

describe.runIf(has('git'))('tool takes a subcommand', () => {
  const setUp = () => {
    const app = project({ 'bin/git-extra': '#!/bin/sh\necho extra version 2.4.1\n' });
    execFileSync('chmod', ['+x', app.path('bin/git-extra')]);
    app.env.PATH += `:${app.path('bin')}`;
    return { app };
  };
  testProbes(setUp, {
    'one that is there': [{ tool: 'git extra', version: '^2.4' }, 'held'],
    'in another version': [{ tool: 'git extra', version: '>=3' }, 'unmet', /2\.4\.1/],
    'one that is not': [{ tool: 'git nonesuch' }, 'unmet', /nonesuch/],
  });
});
