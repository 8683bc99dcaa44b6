// Notes which servers of this machine a suite reaches, so that the run can tell if it missed its copies.
import type { Socket } from 'node:net';
import { addressOf, isLocal } from '../addresses.js';
import type { Routes } from '../routes.js';

export function noteServer(
  socket: Socket,
  path: string | undefined,
  routes: Routes,
  listening: Set<number>,
): void {
  let address: string | undefined;
  let protocol = 'encrypted' in socket ? 'tls' : undefined;
  const note = (): void => void (address && routes.note('reached', address, protocol));
  socket.once('connect', () => {
    const { remoteAddress = 'none', remotePort = 0 } = socket;
    const port = path ? /\.s\.PGSQL\.(\d+)$/.exec(path)?.[1] : remotePort;
    const reached = port && addressOf(path ? '' : remoteAddress, port);
    if (reached && isLocal(reached) && !listening.has(remotePort)) address = reached;
    note();
  });
  socket.write = function (this: Socket, ...args: Parameters<Socket['write']>) {
    Reflect.deleteProperty(socket, 'write');
    protocol = protocolOf(args[0]) ?? protocol;
    note();
    return this.write(...args);
  } as Socket['write'];
}

/** From what a client says first: `http`, or `postgres:` and the database if that can be seen. */
function protocolOf(data: unknown): string | undefined {
  if (typeof data !== 'string' && !(data instanceof Uint8Array)) return undefined;
  const text =
    typeof data === 'string' ? data : Buffer.from(data.slice(0, 2048)).toString('latin1');
  if (/^[A-Z]+ \S+ HTTP\//.test(text)) return 'http';
  // A start-up message, and a request for encryption.
  if (text.slice(4, 7) !== '\0\x03\0')
    return text.slice(4, 7) === '\x04\xd2\x16' ? 'postgres:' : undefined;
  const words = Buffer.from(text.slice(8), 'latin1').toString().split('\0');
  const valueOf = (key: string): string | undefined =>
    words.find((_word, at) => at % 2 === 1 && words[at - 1] === key);
  return `postgres:${valueOf('database') ?? valueOf('user') ?? ''}`;
}
