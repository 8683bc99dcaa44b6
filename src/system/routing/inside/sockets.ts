// The routes that a port alone cannot give: from a name that needs no DNS, and from or to a Unix socket.
import dns from 'node:dns';
import net from 'node:net';
import { beforeEachCall, wrap } from '../../observer/inside/wrap.js';
import { addressOf, isLocal, partsOf, placeholder } from '../addresses.js';
import { describeRoute } from '../rewrite.js';
import type { Routes } from '../routes.js';
import { noteServer } from './servers.js';

type ConnectOptions = Partial<net.TcpSocketConnectOpts & net.IpcSocketConnectOpts>;

export function routeSockets(routes: Routes, listening: Set<number>): void {
  const { guarded, sockets, notesServers } = routes.view;
  const ports = new Set(guarded.map((one) => partsOf(one).port));
  /** A server that has a port in one start has one in the next. */
  const overTcp = new Set<string>();
  const names = guarded.filter((one) => !isLocal(one)).map((one) => partsOf(one).host);

  beforeEachCall(net.Socket.prototype, 'connect', (args) => {
    const [options, done] = optionsIn(args);
    const { path, port = 0, host = 'localhost' } = options;
    // Only these need more than a new port. A webServer's address, which is guarded later, never does.
    if (!path && !ports.has(Number(port))) return;
    const name =
      `${host}`.startsWith(placeholder) && names[Number(host.slice(placeholder.length)) - 1];
    const address = path ? sockets[path] : addressOf(name || `${host}`, port);
    if (!address || !routes.isGuarded(address)) return;
    const isPlain = !path && !name && isLocal(address);
    if (isPlain && overTcp.has(address)) return;
    const route = routes.find(address);
    if (isPlain && route && !route.path) overTcp.add(address);
    if (isPlain && !route?.path) return;
    routes.note(
      route ? 'connects' : 'refused',
      address,
      route && (route.path ?? describeRoute(route)),
    );
    const place = route
      ? { host: route.host ?? '127.0.0.1', port: route.port }
      : { host: `${placeholder}0`, port: partsOf(address).port };
    const to = route?.path ? { path: route.path } : { ...place, path: undefined };
    if (Array.isArray(args[0])) args[0][0] = { ...options, ...to };
    else args.splice(0, args.length, { ...options, ...to }, ...(done ? [done] : []));
  });

  if (notesServers) {
    wrap(net.Socket.prototype, 'connect', {
      apply(original, socket: net.Socket, args: unknown[]) {
        const { path } = optionsIn(args)[0];
        const result = Reflect.apply(original, socket, args);
        // Only now, since `connect` puts the socket's `write` back.
        noteServer(socket, path, routes, listening);
        return result;
      },
    });
  }

  if (names.length === 0) return;
  wrap(dns, 'lookup', {
    apply(original, self, args: unknown[]) {
      const [at, done] = [names.indexOf(String(args[0]).toLowerCase()), args.at(-1)];
      if (at < 0 || typeof done !== 'function') return Reflect.apply(original, self, args);
      const address = `${placeholder}${at + 1}`;
      const found = (args[1] as dns.LookupOptions).all ? [[{ address, family: 4 }]] : [address, 4];
      const orPlaceholder = (error: unknown, ...rest: unknown[]): unknown =>
        Reflect.apply(done, undefined, [null, ...(error ? found : rest)]);
      return Reflect.apply(original, self, [...args.slice(0, -1), orPlaceholder]);
    },
  });
}

/** `net.connect` hands on its options and its callback in one array. */
function optionsIn(args: unknown[]): [ConnectOptions, unknown] {
  const [first, second] = Array.isArray(args[0]) ? (args[0] as unknown[]) : args;
  const done = args.find((one) => typeof one === 'function');
  if (typeof first === 'object' && first !== null) return [first, done];
  if (typeof first === 'string' && !(Number(first) >= 0)) return [{ path: first }, done];
  return [{ port: first as number, ...(typeof second === 'string' && { host: second }) }, done];
}
