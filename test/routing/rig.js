import { once } from 'node:events';
import { createServer } from 'node:net';
import { onCleanup } from '../support/scope.js';

/** An HTTP server on a port that is written into it, which answers with its copy's number. */
export const appAt = (port, host) => `
  require('node:http')
    .createServer((request, response) => response.end('copy ' + process.env.ASSURE_WORKER))
    .listen(${port}, ${JSON.stringify(host)});`;

export const replacing = (port, more) => ({
  replaces: `localhost:${port}`,
  check: { http: `http://localhost:${port}/`, contains: 'copy' },
  fix: { start: 'node app.cjs' },
  inputs: ['app.cjs'],
  ...more,
});

/** The developer's own server, on a port or a Unix socket. `heard` is all that anyone has sent it. */
export async function standIn(place) {
  const heard = [];
  const server = createServer((socket) =>
    socket
      .on('error', () => {})
      .once('data', (bytes) => {
        heard.push(String(bytes).split('\r\n')[0]);
        socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\nConnection: close\r\n\r\ndeveloper');
      }),
  );
  await once(
    typeof place === 'number' ? server.listen(place, '127.0.0.1') : server.listen(place),
    'listening',
  );
  onCleanup(() => void server.close());
  return { heard, close: () => server.close() };
}

/** A command suite with one file for each shard. Each file is a Node script. */
export const shardsOf = (shards, more) => ({
  e2e: { command: 'node {files}', files: ['*.t.cjs'], shards, ...more },
});
