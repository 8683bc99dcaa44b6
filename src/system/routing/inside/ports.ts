// Changes ports where Node hands them to the system: below DNS, TLS, `cluster` and whatever mocks or
// traces `net`. So addresses, errors and events all keep the number that the program asked for.
import net from 'node:net';
import { getSystemErrorMap } from 'node:util';
import { addressOf, isLocal, placeholder } from '../addresses.js';
import { pause } from '../ask.js';
import { describeRoute } from '../rewrite.js';
import { holdersOf, type Route, type Routes } from '../routes.js';

/** Node's own wrapper of a TCP socket, which is private. Its methods return 0, or an error's number. */
interface TcpHandle {
  constructor: new (type: number) => TcpHandle;
  bind: Bind;
  bind6: Bind;
  connect: Connect;
  connect6: Connect;
  listen(this: TcpHandle, backlog: number): number;
  getsockname(this: TcpHandle, out: { port?: number }): number;
  getpeername(this: TcpHandle, out: { port?: number }): number;
  close(this: TcpHandle, done?: () => void): void;
  onconnection?: (...args: unknown[]) => void;
}
type Bind = (this: TcpHandle, host: string, port: number, flags?: number) => number;
type Connect = (this: TcpHandle, request: ConnectRequest, host: string, port: number) => number;
interface ConnectRequest {
  oncomplete(status: number, handle: TcpHandle, request: ConnectRequest): void;
}

const { setImmediate } = globalThis;
const methods = ['bind', 'bind6', 'connect', 'connect6', 'getsockname', 'getpeername'] as const;

/** What this process has done with ports. */
export interface PortUse {
  /** The true ports on which it listens. */
  listening: Set<number>;
  /** It has moved a port, or given one up, since the run last heard. */
  hasChanged: boolean;
}

function errorNumber(name: string): number {
  return [...getSystemErrorMap()].find(([, [code]]) => code === name)?.[0] ?? -1;
}

/** A socket has its handle before it has looked up its host. */
function handlePrototype(): TcpHandle {
  const socket = new net.Socket().connect({ host: 'none', port: 1, lookup() {} });
  const prototype = Object.getPrototypeOf(Reflect.get(socket, '_handle') ?? {}) as TcpHandle;
  socket.destroy();
  if (methods.every((name) => typeof prototype[name] === 'function')) return prototype;
  throw new Error(`assure cannot give a shard its own localhost under Node ${process.version}.`);
}

export function routePorts(routes: Routes): PortUse {
  const tcp = handlePrototype();
  const { bind, bind6, connect, connect6, listen, getsockname, getpeername } = tcp;
  const { close } = tcp;
  const use: PortUse = { listening: new Set(), hasChanged: false };
  const askedOfPeer = new WeakMap<TcpHandle, number>();
  const whenClosed = new WeakMap<TcpHandle, () => void>();
  const picked = new WeakSet<TcpHandle>();
  /** True ports that the program named itself, as when a script handed it a rewritten variable. */
  const named = new Set<number>();
  /** How many of this process's handles have each moved port. */
  const users = new Map<string, number>();

  /** The port of a bound handle, or the error that the system has put off until now. */
  const portOf = (handle: TcpHandle, out: { port?: number } = {}): number =>
    getsockname.call(handle, out) || (out.port ?? 0);

  /** The error that a listen would get without assure. */
  function errorOutside(original: Bind, ...args: Parameters<Bind>): number {
    for (let tries = 0; ; tries++) {
      if (holdersOf(routes.view.holds, args[1]).length > 0) return 0;
      const trial = new tcp.constructor(0);
      const error = original.apply(trial, args) || Math.min(portOf(trial), 0);
      close.call(trial);
      // Another shard may be making the same trial, or a run may have just taken the port.
      if (error === 0 || tries === 3) return error;
      pause(5);
    }
  }

  function own(handle: TcpHandle, address: string, route: Route, standsFor: number): void {
    routes.set(addressOf('', route.port), { ...route, standsFor });
    users.set(address, (users.get(address) ?? 0) + 1);
    whenClosed.set(handle, () => {
      users.set(address, (users.get(address) ?? 0) - 1);
      if (users.get(address)) return;
      routes.release(address);
      routes.release(addressOf('', route.port));
      use.hasChanged = true;
    });
  }

  const routedBind = (original: Bind): Bind =>
    function (host, port, flags) {
      if (port === 0) return (picked.add(this), original.call(this, host, port, flags));
      const address = addressOf('', port);
      const known = routes.find(address);
      if (known) {
        const error = original.call(this, host, known.port, flags);
        if (error || portOf(this) < 0) return error;
        if (known.port === port) return (named.add(port), 0);
        if (known.pid === undefined) return (noteListener(routes, address, known, host), 0);
        // The process that moved it may be on its way out.
        const route = { port: known.port, pid: process.pid };
        routes.set(address, route);
        own(this, address, route, port);
        return 0;
      }
      const isGuarded = routes.isGuarded(address);
      if (!routes.view.moves && !isGuarded) return original.call(this, host, port, flags);
      const error =
        (isGuarded ? 0 : errorOutside(original, host, port, flags)) ||
        original.call(this, host, 0, flags);
      if (error) return error;
      const route = { port: portOf(this), pid: process.pid };
      if (route.port < 0) return route.port;
      if (!routes.claim(address, route)) return errorNumber('EADDRINUSE');
      own(this, address, route, port);
      use.hasChanged = true;
      routes.note('listens', address, describeRoute(route));
      return 0;
    };
  tcp.bind = routedBind(bind);
  tcp.bind6 = routedBind(bind6);

  tcp.listen = function (backlog) {
    const [port, accept, closed] = [portOf(this), this.onconnection, whenClosed.get(this)];
    let isUnused = picked.has(this);
    if (isUnused && accept)
      this.onconnection = (...args) => ((isUnused = false), accept.apply(this, args));
    use.listening.add(port);
    whenClosed.set(this, () => {
      use.listening.delete(port);
      closed?.();
      // That is how a free port is found. Whoever listens on it next has not asked for a fixed one.
      if (isUnused && routes.view.moves) quietly(() => routes.set(addressOf('', port), { port }));
    });
    return listen.call(this, backlog);
  };

  tcp.close = function (...args) {
    whenClosed.get(this)?.();
    whenClosed.delete(this);
    close.apply(this, args);
  };

  const routedConnect = (original: Connect): Connect =>
    function (request, host, port) {
      const address = addressOf(host, port);
      if (!isLocal(address)) return original.call(this, request, host, port);
      const to = host.startsWith(placeholder) ? 'refused' : routes.destinationOf(address);
      // A port that a run holds for another shard is one on which nothing listens.
      if (to === 'refused' || (!to && holdersOf(routes.view.holds, port).length > 0)) {
        if (!host.startsWith(placeholder)) routes.note('refused', address);
        setImmediate(() => request.oncomplete(errorNumber('ECONNREFUSED'), this, request));
        return 0;
      }
      if (!to || to.port === port) return original.call(this, request, host, port);
      routes.note('connects', address, describeRoute(to));
      askedOfPeer.set(this, port);
      const trueHost = to.host ?? host;
      return (trueHost.includes(':') ? connect6 : connect).call(this, request, trueHost, to.port);
    };
  tcp.connect = routedConnect(connect);
  tcp.connect6 = routedConnect(connect6);

  tcp.getpeername = function (out) {
    const error = getpeername.call(this, out);
    if (!error) out.port = askedOfPeer.get(this) ?? out.port;
    return error;
  };

  // It asks the folder, since `cluster` hands a bound socket from one process to another.
  tcp.getsockname = function (out) {
    const error = getsockname.call(this, out);
    if (!error && out.port && !named.has(out.port) && !picked.has(this))
      out.port = routes.find(addressOf('', out.port))?.standsFor ?? out.port;
    return error;
  };
  return use;
}

/** For a replaced address. Its clients may use any spelling of loopback, so they must know the server's. */
function noteListener(routes: Routes, address: string, route: Route, bound: string): void {
  const host = bound === '::' ? undefined : bound === '0.0.0.0' ? '127.0.0.1' : bound;
  const standsFor = Number(address.slice('localhost:'.length));
  routes.set(addressOf('', route.port), { port: route.port, pid: process.pid, standsFor });
  for (const other of routes.view.guarded) {
    const known = routes.find(other);
    if (known?.port === route.port && !routes.view.own?.[other]) routes.set(other, { ...known, host });
  }
  routes.note('listens', address, describeRoute(route));
}

function quietly(work: () => unknown): void {
  try {
    work();
  } catch {
    // The suite has faked the file system, or its run has ended.
  }
}
