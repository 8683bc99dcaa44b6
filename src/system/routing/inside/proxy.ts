// A browser is not Node, so it goes through a proxy in the Node process that launched it.
import { once } from 'node:events';
import net, { type Socket } from 'node:net';
import { builtin } from '../../builtin.js';
import { everyAddress } from '../../network.js';
import { addressOf, addressOfUrl, isLocal, partsOf } from '../addresses.js';
import type { Routes } from '../routes.js';

/** What the browser was meant to do with the addresses that are not the shard's. */
export interface BrowserNetwork {
  /** The user's own proxy. */
  server?: string;
  /** Hosts that skip it, with commas between. */
  bypass?: string;
  /** Chromium's `MAP from to` rules, which it does not apply behind a proxy. */
  hostRules?: string;
}

type HostAndPort = { host: string; port: number };

export class BrowserProxies {
  private readonly started = new Map<string, string>();

  constructor(
    private readonly routes: Routes,
    private readonly listening: Set<number>,
  ) {}

  /** The URL of a proxy that speaks the same protocol as the user's, so that it can pass requests on as they are. */
  urlFor(network: BrowserNetwork): string {
    const key = JSON.stringify(network);
    const known = this.started.get(key);
    if (known) return known;
    const upstream = network.server ? urlOfProxy(network.server) : undefined;
    const isSocks = !upstream || upstream.protocol.startsWith('socks');
    const server = net.createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
      client.on('error', () => {}).unref();
      const open = (asked: HostAndPort): Promise<[Socket, boolean]> =>
        this.open(asked, network, upstream);
      (isSocks ? serveSocks : serveHttp)(client, open).catch(() => client.destroy());
    });
    // The public `listen` would first look up the host, and a launch cannot wait.
    (server as unknown as { _listen2(...args: unknown[]): void })._listen2('127.0.0.1', 0, 4);
    const { port } = server.unref().address() as net.AddressInfo;
    const url = `${isSocks ? 'socks5' : 'http'}://127.0.0.1:${port}`;
    this.started.set(key, url);
    return url;
  }

  isOwn(url: string): boolean {
    return [...this.started.values()].includes(url);
  }

  /** The connection, and whether it is to the user's proxy. */
  private async open(
    asked: HostAndPort,
    { bypass = '', hostRules = '' }: BrowserNetwork,
    upstream?: URL,
  ): Promise<[Socket, boolean]> {
    const proxy = upstream && partsOf(addressOfUrl(upstream.href) ?? `${upstream.hostname}:1080`);
    const isOurs = ({ host, port }: HostAndPort): boolean =>
      !!this.routes.destinationOf(addressOf(host, port)) ||
      (isLocal(addressOf(host, port)) && this.listening.has(port));
    // A proxy outside the shard would take the shard's addresses to the machine's.
    const isProxied = !!proxy && !isBypassed(asked, bypass) && (isOurs(proxy) || !isOurs(asked));
    const place = isProxied ? proxy : mapped(asked, hostRules);
    // Any user of the machine can reach this proxy, and such a socket asks for no password.
    if (this.routes.find(addressOf(place.host, place.port))?.path)
      throw new Error('It is private.');
    const options = { ...place, ...everyAddress, allowHalfOpen: true, noDelay: true };
    const isSecure = isProxied && upstream?.protocol === 'https:';
    const socket = isSecure ? builtin('node:tls').connect(options) : net.connect(options);
    await once(socket.on('error', () => {}).unref(), 'connect');
    return [socket, isProxied];
  }
}

type OpenConnection = (asked: HostAndPort) => Promise<[Socket, boolean]>;

async function serveSocks(client: Socket, open: OpenConnection): Promise<void> {
  await receive(client, (bytes) => bytes.length >= 2 + (bytes[1] ?? 0));
  client.write(Buffer.of(5, 0));
  const lengthOf = (bytes: Buffer): number =>
    6 + (bytes[3] === 1 ? 4 : bytes[3] === 4 ? 16 : 1 + (bytes[4] ?? 0));
  const request = await receive(client, (bytes) => bytes.length >= lengthOf(bytes));
  const name = request.subarray(4, -2);
  const host =
    request[3] === 3
      ? name.subarray(1).toString()
      : request[3] === 1
        ? name.join('.')
        : name.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  const reply = (code: number): Buffer => Buffer.of(5, code, 0, 1, 0, 0, 0, 0, 0, 0);
  const port = request.readUInt16BE(request.length - 2);
  const [server, isProxied] = await open({ host, port }).catch(() => []);
  if (!server) return void client.end(reply(5));
  if (isProxied) {
    server.write(Buffer.of(5, 1, 0));
    await receive(server, (bytes) => bytes.length >= 2);
    server.write(request);
  } else client.write(reply(0));
  join(client, server);
}

async function serveHttp(client: Socket, open: OpenConnection): Promise<void> {
  const bytes = await receive(client, (all) => all.includes('\r\n\r\n'));
  const end = bytes.indexOf('\r\n\r\n');
  const [line = '', ...headers] = bytes.toString('latin1', 0, end).split('\r\n');
  const [method, target = ''] = line.split(' ');
  const isTunnel = method === 'CONNECT';
  const { hostname, port } = new URL(isTunnel ? `tunnel://${target}` : target);
  const host = hostname.replace(/^\[|\]$/g, '');
  const [server, isProxied] = await open({ host, port: Number(port || 80) });
  if (isTunnel && isProxied) server.write(bytes);
  else if (isTunnel) client.write('HTTP/1.1 200 OK\r\n\r\n');
  else {
    // The browser would send its next request, which may be for another host, on the same connection.
    const dropped = isProxied ? /^(proxy-)?connection:/i : /^(proxy-|connection:)/i;
    const head = [
      isProxied ? line : line.replace(/ \w+:\/\/[^/ ]*/, ' '),
      ...headers.filter((header) => !dropped.test(header)),
      'Connection: close',
    ];
    server.write(Buffer.concat([Buffer.from(head.join('\r\n'), 'latin1'), bytes.subarray(end)]));
  }
  join(client, server);
}

/** Reads until `isWhole`, and leaves the socket paused. */
function receive(socket: Socket, isWhole: (bytes: Buffer) => boolean): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let bytes = Buffer.alloc(0);
    const ended = (): void => reject(new Error('It hung up.'));
    const add = (chunk: Buffer): void => {
      if (!isWhole((bytes = Buffer.concat([bytes, chunk])))) return;
      socket.pause().off('data', add).off('end', ended);
      resolve(bytes);
    };
    socket.on('data', add).on('end', ended).resume();
  });
}

function join(client: Socket, server: Socket): void {
  client.pipe(server).pipe(client);
  client.on('error', () => server.destroy());
  server.on('error', () => client.destroy());
}

export function urlOfProxy(server: string): URL {
  return new URL(server.includes('://') ? server : `http://${server}`);
}

function isBypassed({ host, port }: HostAndPort, bypass: string): boolean {
  return bypass
    .split(/[\s,;]+/)
    .some((rule) =>
      rule === '<loopback>'
        ? isLocal(addressOf(host, port))
        : matches(rule.replace(/^\./, '*.'), { host, port }),
    );
}

function mapped(asked: HostAndPort, hostRules: string): HostAndPort {
  const rules = hostRules.split(',').map((rule) => rule.trim().split(/\s+/));
  const ruleOf = (verb: string): string[] | undefined =>
    rules.find(([word = '', from = '']) => word.toUpperCase() === verb && matches(from, asked));
  const to = ruleOf('EXCLUDE') ? undefined : ruleOf('MAP')?.[2];
  const [, host = asked.host, port = asked.port] = /^\[?(.+?)\]?(?::(\d+))?$/.exec(to ?? '') ?? [];
  return { host, port: Number(port) };
}

function matches(pattern: string, { host, port }: HostAndPort): boolean {
  const source = pattern.replace(/[^\w*]/g, '\\$&').replace(/\*/g, '.*');
  return [host, `${host}:${port}`].some((text) => new RegExp(`^${source}$`, 'i').test(text));
}
