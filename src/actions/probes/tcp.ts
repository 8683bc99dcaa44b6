import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { no, yes, type Answer } from '../../model/answer.js';
import { codeOf } from '../../model/failure.js';
import type { ProbeContext, ProbeOf } from './context.js';
import { portOf, absenceIn, everyAddress } from '../../system/network.js';

export async function probeTcp(
  { address }: ProbeOf<'tcp'>,
  { signal }: ProbeContext,
): Promise<Answer> {
  const [, bracketed, plain, port = ''] = /^(?:\[(.+)\]|([^\s:/]+)):(.*)$/.exec(address) ?? [];
  const host = bracketed ?? plain;
  if (host === undefined) throw new Error('that is not "host:port"');
  const absence = await knock(host, portOf(port), signal);
  return absence ? no(`expected ${address} to accept a connection, but ${absence}`) : yes();
}

export async function probePortFree(
  probe: ProbeOf<'portFree'>,
  { signal }: ProbeContext,
): Promise<Answer> {
  const port = portOf(probe.port);
  return (await isPortFree(port, signal))
    ? yes()
    : no(`expected port ${port} to be free, found it in use`);
}

export async function isPortFree(port: number, signal: AbortSignal): Promise<boolean> {
  // Binding alone misses a server on one address under macOS and Windows, and one that a
  // container's port is forwarded to.
  return (await knock('localhost', port, signal)) !== undefined && (await canBind(port));
}

/** Undefined if something accepts a connection, else why nothing does. */
async function knock(host: string, port: number, signal: AbortSignal): Promise<string | undefined> {
  const socket = connect({ host, port, ...everyAddress });
  try {
    await once(socket, 'connect', { signal });
    return undefined;
  } catch (error) {
    return absenceIn(error);
  } finally {
    socket.on('error', () => {}).destroy();
  }
}

async function canBind(port: number): Promise<boolean> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen(port), 'listening');
    await once(server.close(), 'close');
    return true;
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') return false;
    // Only root may bind a low port, and nothing answered on it.
    if (codeOf(error) === 'EACCES') return true;
    throw error;
  }
}
