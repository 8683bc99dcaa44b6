import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import { messageOf } from '../../model/failure.js';
import { absenceIn } from '../../system/network.js';
import { isRefusedCertificate, trustOf } from '../../system/tls.js';
import { excerpt, type ProbeContext, type ProbeOf } from './context.js';
import { reaching } from './routed.js';

interface RedisTarget {
  place: { path: string } | { host: string; port: number };
  tls: boolean;
  insecure?: boolean;
  /** The arguments of AUTH. */
  credentials?: string[];
  database: string;
}

const notReady = /^(LOADING|MASTERDOWN|CLUSTERDOWN)\b/;

/** Clients go on when a server that wants no password is given one. */
const wantsNoPassword = /without any password configured|no password is set/;

export async function probeRedis(
  { url }: ProbeOf<'redis'>,
  context: ProbeContext,
): Promise<Answer> {
  const target = parseRedisUrl(url);
  const { place } = target;
  const address = 'path' in place ? place.path : `${place.host}:${place.port}`;
  const expected = `expected Redis at ${address} to answer PING`;
  const notRedis = (said: string): Answer =>
    cannotTell(`${expected}, but what answers there is not Redis: ${excerpt(said, context)}`);
  const ioredis = await import('ioredis');
  context.signal.throwIfAborted();
  let firstBytes = '';
  try {
    const socket = open(target, context).once('data', (bytes) => (firstBytes = String(bytes)));
    const reply = await ping(ioredis, socket, target, context.signal);
    return reply === 'PONG' ? yes() : notRedis(String(reply));
  } catch (error) {
    context.signal.throwIfAborted();
    if (/^[^+-]/.test(firstBytes)) return notRedis(firstBytes);
    const { name, message } = error as Error;
    if (name === 'ReplyError') {
      const answer = notReady.test(message) ? no : cannotTell;
      return answer(`${expected}, got ${excerpt(message, context)}`);
    }
    if (isRefusedCertificate(error)) {
      const remedy = 'Set NODE_EXTRA_CA_CERTS, or add ssl_cert_reqs=none to the URL to accept any.';
      return cannotTell(
        `${expected}, but its certificate was refused: ${messageOf(error)}\n${remedy}`,
      );
    }
    if (message === 'Connection is closed.')
      return no(`${expected}, but the connection was closed`);
    return no(`${expected}, but ${absenceIn(error)}`);
  }
}

async function ping(
  { Redis, AbstractConnector }: Pick<typeof import('ioredis'), 'Redis' | 'AbstractConnector'>,
  socket: Socket,
  target: RedisTarget,
  signal: AbortSignal,
): Promise<unknown> {
  // ioredis tells of a failed connection in an event, and fails its commands with "closed".
  let cause: Error | undefined;
  const note = (error: Error): void => void (cause ??= error);
  const abort = (): void => void socket.destroy();
  socket.on('error', note);
  signal.addEventListener('abort', abort);
  const client = new Redis({
    // Its own connector would try `localhost` on one address only.
    Connector: class extends AbstractConnector {
      constructor() {
        super(0);
      }
      connect = (): Promise<Socket> => Promise.resolve(socket);
    },
    retryStrategy: null,
    connectTimeout: 0,
    // With these three it sends no command of its own, which a restricted user might be refused.
    protocol: 2,
    enableReadyCheck: false,
    disableClientInfo: true,
  }).on('error', note);
  try {
    if (target.credentials) {
      // Not as an option, with which ioredis prints a warning where no password is wanted.
      await client.call('AUTH', target.credentials).catch((error: unknown) => {
        if (!wantsNoPassword.test(messageOf(error))) throw error;
      });
    }
    if (target.database !== '0') await client.select(target.database);
    return await client.ping();
  } catch (error) {
    throw cause ?? error;
  } finally {
    signal.removeEventListener('abort', abort);
    socket.destroy();
  }
}

function parseRedisUrl(text: string): RedisTarget {
  // A URL with no host may have no user either, so a socket's borrows one.
  const withHost = text.trim().replace(/^((?:redis\+)?unix:\/\/(?:[^/]*@)?)\//, '$1socket/');
  const url = URL.canParse(withHost) ? new URL(withHost) : undefined;
  const isSocket = /^(redis\+)?unix:$/.test(url?.protocol ?? '');
  if (
    !url ||
    !(isSocket || (/^(redis|valkey)s?:$/.test(url.protocol) && /^\/?\d*$/.test(url.pathname)))
  ) {
    throw new Error(
      'that is not a URL such as redis://USER:PASSWORD@HOST:PORT/0, with any special characters percent-encoded',
    );
  }
  const query = url.searchParams;
  const user = decodeURIComponent(url.username);
  const password = decodeURIComponent(url.password) || query.get('password');
  const database = (isSocket ? '' : url.pathname.slice(1)) || query.get('db') || '0';
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1') || 'localhost';
  return {
    place: isSocket
      ? { path: decodeURIComponent(url.pathname) }
      : { host, port: Number(url.port || 6379) },
    tls: /^(rediss|valkeys):$/.test(url.protocol),
    insecure: /^(cert_)?none$/i.test(query.get('ssl_cert_reqs') ?? '') || undefined,
    // Before version 6 there were no users.
    credentials: password ? [...(user && user !== 'default' ? [user] : []), password] : undefined,
    database,
  };
}

function open({ place, tls, insecure }: RedisTarget, context: ProbeContext): Socket {
  if ('path' in place) return connect(place);
  const routed = reaching(place.host, place.port, context);
  if (!tls) return connect(routed);
  const trust = trustOf({ ...context, insecure });
  const servername = isIP(place.host) ? undefined : place.host;
  return connectSecurely({ ...routed, ...trust, servername });
}
