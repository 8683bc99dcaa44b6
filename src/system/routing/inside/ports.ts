// Changes ports where Node hands them to the system: below DNS, TLS, `cluster` and whatever mocks or
// traces `net`. So addresses, errors and events all keep the number that the program asked for.
import net from 'node:net';
import { getSystemErrorMap } from 'node:util';
import { addressOf, isLocal, placeholder } from '../addresses.js';
import { pause } from '../ask.js';
import { describeRoute } from '../rewrite.js';
import { holdersOf, type Route, type Routes } from '../routes.js';

/** On the handle itself, since a WeakMap of every connection is slow to collect. */
const askedOfPeer = Symbol('port');

/** Node's own wrapper of a TCP socket, which is private. Its methods return 0, or an error's number. */
interface TcpHandle {
  constructor: new (type: number) => TcpHandle;
  bind: Bind;
  bind6: Bind;
  connect: Connect;
  connect6: Connect;
  listen: (this: TcpHandle, backlog: number) => number;
  getsockname: (this: TcpHandle, out: { port?: number }) => number;
  getpeername: (this: TcpHandle, out: { port?: number }) => number;
  close(this: TcpHandle, done?: () => void): void;
  [askedOfPeer]?: number;
  onconnection?: (...args: unknown[]) => void;
}
type Bind = (this: TcpHandle, host: string, port: number, flags?: number) => number;
type Connect = (this: TcpHandle, request: ConnectRequest, host: string, port: number) => number;
interface ConnectRequest {
  oncomplete(status: number, handle: TcpHandle, request: ConnectRequest): void;
}

// Kept now, since the user's code may fake them.
const { setImmediate } = globalThis;
const uptime = process.uptime.bind(process);

/** In a burst of connections the route is not read for each. No other process starts a server anew in this time. */
const trustedSeconds = 0.005;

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

function handlePrototype(): TcpHandle {
  const socket = new net.Socket();
  // A socket gets its handle before its port is found to be wrong.
  quietly(() => socket.connect({ port: -1 }));
  const prototype = Object.getPrototypeOf(Reflect.get(socket, '_handle') ?? {}) as TcpHandle;
  socket.destroy();
  if (methods.every((name) => typeof prototype[name] === 'function')) return prototype;
  throw new Error(`assure cannot give a shard its own localhost under Node ${process.version}.`);
}

export function routePorts(routes: Routes): PortUse {
  const tcp = handlePrototype();
  const { bind, bind6, connect, connect6, listen, getsockname, getpeername } = tcp;
  const use: PortUse = { listening: new Set(), hasChanged: false };
  const picked = new WeakSet<TcpHandle>();
  /** True ports that the program named itself, as when a script handed it a rewritten variable. */
  const named = new Set<number>();
  /** How many of this process's handles have each moved port. */
  const users = new Map<string, number>();
  /** The true port that each had before it was closed. Its clients may still have that. */
  const earlier = new Map<string, number>();
  let last: { host: string; port: number; to: Route; at: number } | undefined;

  /** The port of a bound handle, or the error that the system has put off until now. */
  const portOf = (handle: TcpHandle, out: { port?: number } = {}): number =>
    getsockname.call(handle, out) || (out.port ?? 0);

  function errorOfTrial(original: Bind, ...args: Parameters<Bind>): number {
    const trial = new tcp.constructor(0);
    const error = original.apply(trial, args) || Math.min(portOf(trial), 0);
    trial.close();
    return error;
  }

  /** The error that a listen would get without assure. */
  function errorOutside(original: Bind, ...args: Parameters<Bind>): number {
    for (let tries = 0; ; tries++) {
      if (holdersOf(routes.view.holds, args[1]).length > 0) return 0;
      const error = errorOfTrial(original, ...args);
      // Another shard may be making the same trial, or a run may have just taken the port.
      if (error === 0 || tries === 3) return error;
      pause(5);
    }
  }

  function own(handle: TcpHandle, address: string, route: Route, standsFor: number): void {
    routes.set(addressOf('', route.port), { ...route, standsFor });
    users.set(address, (users.get(address) ?? 0) + 1);
    whenClosed(handle, () => {
      users.set(address, (users.get(address) ?? 0) - 1);
      if (users.get(address)) return;
      earlier.set(address, route.port);
      last = undefined;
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
      last = undefined;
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
      const before = earlier.get(address) ?? 0;
      const wanted = before && errorOfTrial(original, host, before, flags) === 0 ? before : 0;
      const error =
        (isGuarded ? 0 : errorOutside(original, host, port, flags)) ||
        original.call(this, host, wanted, flags);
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
    const [port, accept] = [portOf(this), this.onconnection];
    let isUnused = picked.has(this);
    if (isUnused && accept)
      this.onconnection = (...args) => ((isUnused = false), accept.apply(this, args));
    use.listening.add(port);
    whenClosed(this, () => {
      use.listening.delete(port);
      // That is how a free port is found. Whoever listens on it next has not asked for a fixed one.
      if (isUnused && routes.view.moves) quietly(() => routes.set(addressOf('', port), { port }));
    });
    return listen.call(this, backlog);
  };

  const connectTo = (
    handle: TcpHandle,
    request: ConnectRequest,
    host: string,
    port: number,
    to: Route,
  ): number => {
    handle[askedOfPeer] = port;
    const trueHost = to.host ?? host;
    return (trueHost.includes(':') ? connect6 : connect).call(handle, request, trueHost, to.port);
  };

  const routedConnect = (original: Connect): Connect =>
    function (request, host, port) {
      const now = uptime();
      if (last?.port === port && last.host === host && now - last.at < trustedSeconds)
        return connectTo(this, request, host, port, last.to);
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
      last = { host, port, to, at: now };
      return connectTo(this, request, host, port, to);
    };
  tcp.connect = routedConnect(connect);
  tcp.connect6 = routedConnect(connect6);

  tcp.getpeername = function (out) {
    const error = getpeername.call(this, out);
    if (!error) out.port = this[askedOfPeer] ?? out.port;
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

function whenClosed(handle: TcpHandle, action: () => void): void {
  const close = handle.close.bind(handle);
  handle.close = (...args) => {
    handle.close = close;
    action();
    close(...args);
  };
}

/** For a replaced address. Its clients may use any spelling of loopback, so they must know the server's. */
function noteListener(routes: Routes, address: string, route: Route, bound: string): void {
  const host = bound === '::' ? undefined : bound === '0.0.0.0' ? '127.0.0.1' : bound;
  const standsFor = Number(address.slice('localhost:'.length));
  routes.set(addressOf('', route.port), { port: route.port, pid: process.pid, standsFor });
  for (const other of routes.view.guarded) {
    const known = routes.find(other);
    if (known?.port === route.port && !routes.view.own?.[other])
      routes.set(other, { ...known, host });
  }
  routes.note('listens', address, describeRoute(route));
}

function quietly(work: () => unknown): void {
  try {
    work();
  } catch {
    // Nothing depends on its success.
  }
}
