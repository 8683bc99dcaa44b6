import { once } from 'node:events';
import { createServer } from 'node:net';
import { onCleanup } from './scope.js';

/** The user's side: `await call('name')` blocks until the test answers. Write it as `call.cjs`. */
export const callSource = `
const { connect } = require('node:net');
module.exports = (name) => new Promise((resolve) => {
  const socket = connect(Number(process.env.SWITCHBOARD), '127.0.0.1');
  socket.write(JSON.stringify({ name, pid: process.pid }) + '\\n');
  socket.once('data', (answer) => { socket.end(); resolve(String(answer).trim()); });
  socket.on('error', () => {});
});
if (require.main === module) module.exports(process.argv[2]).then((code) => process.exit(Number(code)));
`;

/**
 * Lets a test decide when the user's code goes on, so that nothing sleeps. In the project,
 * `node call.cjs NAME` or `require('./call.cjs')(NAME)` calls in; `next(NAME)` picks up.
 */
export async function switchboard(...projects) {
  const calls = [];
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket.on('error', () => {}));
    const hungUp = new Promise((resolve) => socket.on('close', resolve));
    socket.once('data', (line) => {
      const answer = (text = '0') => void socket.write(`${text}\n`);
      calls.push({ ...JSON.parse(line), answer, hungUp });
      server.emit('call');
    });
  });
  server.setMaxListeners(0);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  for (const project of projects) {
    project.env.SWITCHBOARD = String(server.address().port);
    project.write({ 'call.cjs': callSource });
  }
  onCleanup(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return {
    /** The next call, or the next with that name: `{ name, pid, answer(text), hungUp }`. */
    async next(name) {
      for (;;) {
        const index = calls.findIndex((call) => name === undefined || call.name === name);
        if (index >= 0) return calls.splice(index, 1)[0];
        await once(server, 'call');
      }
    },
  };
}
