// ioredis is the user's to install, and three commands with one-line replies need no library.
import { connect, isIP, type Socket } from 'node:net';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import { messageOf } from '../../model/failure.js';
import { absenceIn, everyAddress } from '../../system/network.js';
import { excerpt, type ProbeContext, type ProbeOf } from './context.js';

interface RedisTarget {
  place: { path: string } | { host: string; port: number };
  tls: boolean;
  insecure?: boolean;
  commands: string[][];
}

const notReady = /^-(LOADING|MASTERDOWN|CLUSTERDOWN)\b/;

/** Clients go on when a server that wants no password is given one. */
const wantsNoPassword = /^-ERR .*(without any password configured|no password is set)/;

const mostReplyLength = 4096;

export async function probeRedis(
  { url }: ProbeOf<'redis'>,
  context: ProbeContext,
): Promise<Answer> {
  const target = parseRedisUrl(url);
  const { place, commands } = target;
  const address = 'path' in place ? place.path : `${place.host}:${place.port}`;
  const expected = `expected Redis at ${address} to answer PING`;
  let replies: string[];
  try {
    replies = await converse(await open(target, context), commands, context.signal);
  } catch (error) {
    context.signal.throwIfAborted();
    if (target.tls && (await import('../../system/tls.js')).isRefusedCertificate(error)) {
      const remedy = 'Set NODE_EXTRA_CA_CERTS, or add ssl_cert_reqs=none to the URL to accept any.';
      return cannotTell(
        `${expected}, but its certificate was refused: ${messageOf(error)}\n${remedy}`,
      );
    }
    return no(`${expected}, but ${absenceIn(error)}`);
  }
  const fault = replies.find(
    (reply) => !/^\+(OK|PONG)$/.test(reply) && !wantsNoPassword.test(reply),
  );
  if (fault === undefined)
    return replies.at(-1) === '+PONG' ? yes() : no(`${expected}, but the connection was closed`);
  const said = excerpt(fault.replace(/^-/, ''), context);
  if (!fault.startsWith('-'))
    return cannotTell(`${expected}, but what answers there is not Redis: ${said}`);
  return (notReady.test(fault) ? no : cannotTell)(`${expected}, got ${said}`);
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
    commands: [
      // Before version 6 there were no users.
      ...(password ? [['AUTH', ...(user && user !== 'default' ? [user] : []), password]] : []),
      ...(database === '0' ? [] : [['SELECT', database]]),
      ['PING'],
    ],
  };
}

async function open({ place, tls, insecure }: RedisTarget, context: ProbeContext): Promise<Socket> {
  if ('path' in place) return connect(place);
  if (!tls) return connect({ ...place, ...everyAddress });
  const trust = (await import('../../system/tls.js')).trustOf({ ...context, insecure });
  const servername = isIP(place.host) ? undefined : place.host;
  return (await import('node:tls')).connect({ ...place, ...everyAddress, ...trust, servername });
}

/** A line for each command, or as many as came before the server hung up. */
function converse(socket: Socket, commands: string[][], signal: AbortSignal): Promise<string[]> {
  const abort = (): void => void socket.destroy(new Error('aborted'));
  return new Promise<string[]>((resolve, reject) => {
    let text = '';
    const finish = (): void => resolve(text.split(/\r?\n/).filter(Boolean));
    socket.on('error', (error) => (text === '' ? reject(error) : finish())).on('close', finish);
    socket.setEncoding('utf8').on('data', (more: string) => {
      text += more;
      const isWhole = text.split('\n').length > commands.length;
      if (isWhole || !/^[+-]/.test(text) || text.length > mostReplyLength) finish();
    });
    socket.write(commands.map(encoded).join(''));
    signal.addEventListener('abort', abort);
    if (signal.aborted) abort();
  }).finally(() => {
    signal.removeEventListener('abort', abort);
    socket.destroy();
  });
}

function encoded(words: string[]): string {
  const parts = words.map((word) => `$${Buffer.byteLength(word)}\r\n${word}\r\n`);
  return `*${words.length}\r\n${parts.join('')}`;
}
