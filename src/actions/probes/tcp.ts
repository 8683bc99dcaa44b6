import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { no, yes, type Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';
import { codeOf } from '../../model/failure.js';
import type { ProbeContext, ProbeOf } from './context.js';
import { portOf, absenceIn } from '../../system/network.js';
import { addressOf } from '../../system/routing/addresses.js';
import { routesIn } from '../../system/routing/routes.js';
import { reaching } from './routed.js';

export async function probeTcp(
  { address }: ProbeOf<'tcp'>,
  { signal, env }: ProbeContext,
): Promise<Answer> {
  const [, bracketed, plain, port = ''] = /^(?:\[(.+)\]|([^\s:/]+)):(.*)$/.exec(address) ?? [];
  const host = bracketed ?? plain;
  if (host === undefined) throw new Error('that is not "host:port"');
  const absence = await knock(host, portOf(port), signal, env);
  return absence ? no(`expected ${address} to accept a connection, but ${absence}`) : yes();
}

export async function probePortFree(
  probe: ProbeOf<'portFree'>,
  { signal, env }: ProbeContext,
): Promise<Answer> {
  const port = portOf(probe.port);
  const isFree = routesIn(env)?.destinationOf(addressOf('', port))
    ? (await knock('localhost', port, signal, env)) !== undefined
    : await isPortFree(port, signal);
  return isFree ? yes() : no(`expected port ${port} to be free, found it in use`);
}

export async function isPortFree(port: number, signal: AbortSignal): Promise<boolean> {
  // Binding alone misses a server on one address under macOS and Windows, and one that a
  // container's port is forwarded to.
  return (await knock('localhost', port, signal)) !== undefined && (await canBind(port));
}

/** Undefined if something accepts a connection, else why nothing does. */
async function knock(
  host: string,
  port: number,
  signal: AbortSignal,
  env: Variables = {},
): Promise<string | undefined> {
  let socket: Socket | undefined;
  try {
    socket = connect(reaching(host, port, { env }));
    await once(socket, 'connect', { signal });
    return undefined;
  } catch (error) {
    return absenceIn(error);
  } finally {
    socket?.on('error', () => {}).destroy();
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
