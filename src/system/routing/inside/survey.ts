// Fills a survey, from inside a process. It only listens in, and sends nothing to any server.
import fs from 'node:fs';
import net from 'node:net';
import { wrap } from '../../observer/inside/wrap.js';
import { addressOf, isLocal, partsOf } from '../addresses.js';
import type { Routes } from '../routes.js';
import { protocolOfClient, surveyOrdersIn, type Sighting } from '../survey.js';

// Kept now, since the user's code may fake them.
const { appendFileSync } = fs;
const { stringify } = JSON;

type SurveyedPlace = Partial<net.TcpSocketConnectOpts & net.IpcSocketConnectOpts>;
type NoteSighting = (sighting: Omit<Sighting, 'address'>) => void;

/** MongoDB tells its version only by that of its protocol. */
const mongodbByWire: Partial<Record<number, number>> = { 8: 4, 9: 4, 13: 5, 17: 6, 21: 7, 25: 8 };

export function surveySockets(routes: Routes): void {
  const orders = surveyOrdersIn(process.env);
  if (!orders) return;
  const { file, diverted, remotes } = orders;
  const noted = new Set<string>();
  const note = (sighting: Sighting): void => {
    const line = `${stringify(sighting)}\n`;
    try {
      if (!noted.has(line)) appendFileSync(file, line);
      noted.add(line);
    } catch {
      // The survey has ended.
    }
  };
  const isForbidden = (address: string): boolean =>
    !!remotes && !isLocal(address) && !/:(80|443)$/.test(address) && !remotes.includes(address);

  wrap(net.Server.prototype, 'listen', {
    apply(original, server: net.Server, args: unknown[]) {
      server.once('listening', () => {
        const { port } = Object(server.address()) as Partial<net.AddressInfo>;
        if (port) note({ kind: 'listens', address: addressOf('', port) });
      });
      return Reflect.apply(original, server, args);
    },
  });

  wrap(net.Socket.prototype, 'connect', {
    apply(original, socket: net.Socket, args: unknown[]) {
      const place = placeIn(args);
      const address = addressAt(place);
      if (!address) return Reflect.apply(original, socket, args);
      const port = routes.find(address)
        ? undefined
        : (diverted[address] ?? (isForbidden(address) ? 0 : undefined));
      if (port !== undefined) {
        const to = { ...place, host: '127.0.0.1', port, path: undefined };
        if (Array.isArray(args[0])) args[0][0] = to;
        else args = [to, ...args.filter((one) => typeof one === 'function')];
      }
      const result = Reflect.apply(original, socket, args);
      // Only now, since `connect` puts the socket's `write` back.
      follow(socket, (sighting) => note({ ...sighting, address }));
      return result;
    },
  });
}

/** `net.connect` hands on its options and its callback in one array. */
function placeIn(args: unknown[]): SurveyedPlace {
  const [first, second] = Array.isArray(args[0]) ? (args[0] as unknown[]) : args;
  if (typeof first === 'object' && first !== null) return first;
  if (typeof first === 'string' && !(Number(first) >= 0)) return { path: first };
  return { port: first as number, host: typeof second === 'string' ? second : undefined };
}

/** A database's Unix socket counts as its port. Other sockets have no address. */
function addressAt({ path, host, port }: SurveyedPlace): string | undefined {
  const ofSocket = /mysqld?\.sock$/.test(path ?? '')
    ? 3306
    : /(?:\.s\.PGSQL\.|mongodb-)(\d+)(?:\.sock)?$/.exec(path ?? '')?.[1];
  const address = path ? addressOf('', ofSocket ?? 0) : addressOf(`${host ?? ''}`, port ?? 0);
  return partsOf(address).port > 0 ? address : undefined;
}

function follow(socket: net.Socket, note: NoteSighting): void {
  let protocol: string | undefined;
  let chunks = 0;
  let hasConnected = false;
  const { emit, write, push } = socket as Record<
    'emit' | 'write' | 'push',
    (...args: unknown[]) => boolean
  >;
  // A listener would not do, since MongoDB's client removes all of them when a connection fails.
  socket.emit = (...args: unknown[]) => {
    if (args[0] === 'connect') hasConnected = true;
    if (args[0] === 'connect' || args[0] === 'error')
      note(hasConnected ? { kind: 'reached', protocol } : { kind: 'missed' });
    return emit.apply(socket, args);
  };
  let hasWritten = false;
  socket.write = (...args: unknown[]) => {
    if (!hasWritten) protocol ??= protocolOfClient(startOf(args[0], 200));
    hasWritten = true;
    return write.apply(socket, args);
  };
  socket.push = (...args: unknown[]) => {
    const isSql = protocol === 'postgres' || protocol === 'mysql';
    if (args[0] && (++chunks <= 6 || isSql)) {
      const text = startOf(args[0], chunks <= 6 ? 2000 : 300);
      if (!hasWritten) protocol ??= protocolOfGreeting(text);
      if (chunks <= 6) note({ kind: 'reached', protocol, server: serverIn(text, protocol) });
      const lack = isSql && lackIn(text);
      if (lack) note({ kind: 'lacks', ...lack });
    }
    return push.apply(socket, args);
  };
}

function startOf(data: unknown, length: number): string {
  if (typeof data === 'string') return data.slice(0, length);
  return ArrayBuffer.isView(data)
    ? Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString('latin1', 0, length)
    : '';
}

/** For the servers that speak first. */
function protocolOfGreeting(text: string): string | undefined {
  if (/^220[ -]/.test(text)) return 'smtp';
  return /^...\0\n\d+\.\d/s.test(text) ? 'mysql' : undefined;
}

function serverIn(text: string, protocol: string | undefined): string | undefined {
  const found = (name: string, pattern: RegExp): string | undefined => {
    const version = pattern.exec(text)?.[1];
    return version && `${name} ${version}`;
  };
  if (protocol === 'postgres') return found('postgres', /server_version\0(\d+)/);
  if (protocol === 'mysql')
    return found('mariadb', /(\d+\.\d+)\.\d+-MariaDB/) ?? found('mysql', /^...\0\n(\d+\.\d+)/s);
  if (protocol === 'redis')
    return found('valkey', /valkey_version:(\d+)/) ?? found('redis', /redis_version:(\d+)/);
  const wire = protocol === 'mongodb' && /maxWireVersion\0(.)/s.exec(text)?.[1];
  const major = wire && mongodbByWire[wire.charCodeAt(0)];
  return major ? `mongodb ${major}` : undefined;
}

/** By the SQLSTATE of an error. */
function lackIn(text: string): Pick<Sighting, 'database'> | undefined {
  const database = /(?:\0C3D000\0M[^"\0]*"|#42000Unknown database ')([^"'\0]+)/.exec(text)?.[1];
  if (database) return { database };
  return /\0C42P01\0|#42S02/.test(text) ? {} : undefined;
}
