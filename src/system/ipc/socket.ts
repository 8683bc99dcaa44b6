import type { Socket } from 'node:net';
import type { Transport } from './channel.js';

/** One line of JSON for each message. */
export function socketTransport(socket: Socket): Transport {
  // Its owner learns of a broken connection from 'close'.
  socket.on('error', () => {}).setEncoding('utf8');
  return {
    send: (message) => void (socket.writable && socket.write(`${JSON.stringify(message)}\n`)),
    onMessage(listener) {
      let open = '';
      socket.on('data', (text: string) => {
        const [first = '', ...others] = text.split('\n');
        const lines = [open + first, ...others];
        open = lines.pop() ?? '';
        for (const line of lines) listener(JSON.parse(line));
      });
    },
  };
}
