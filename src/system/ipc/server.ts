import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { scratchPath } from '../files/scratch.js';
import { openChannel } from './channel.js';
import { socketTransport } from './socket.js';

/** How long what a dead process has sent may still be on its way. */
const settleMs = 200;

export interface LocalServer {
  address: string;
  /** Reads what is left, and cuts every connection. */
  close(): Promise<void>;
}

/** Takes calls from processes that are not our own children. `handlersFor` is told when one has gone. */
export async function serveCalls(handlersFor: (gone: AbortSignal) => object): Promise<LocalServer> {
  const path = scratchPath('s');
  const address = process.platform === 'win32' ? `\\\\.\\pipe\\${path.replace(/\W/g, '-')}` : path;
  const open = new Map<Socket, Promise<unknown>>();
  const server = createServer((socket) => {
    const gone = new AbortController();
    openChannel(socketTransport(socket), handlersFor(gone.signal));
    const closed = new Promise((resolve) => socket.once('close', resolve));
    open.set(socket, closed);
    void closed.then(() => (open.delete(socket), gone.abort()));
  });
  await once(server.listen(address), 'listening');
  return {
    address,
    async close() {
      const cut = setTimeout(() => open.forEach((_, socket) => socket.destroy()), settleMs);
      server.close();
      await Promise.all(open.values());
      clearTimeout(cut);
    },
  };
}
