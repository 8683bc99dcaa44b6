// A program that is not Node cannot be routed, so it gets the true addresses in its variables.
import type { Variables } from '../../model/definitions.js';
import { addressOf, addressOfUrl, defaultPorts, isLocal } from './addresses.js';
import type { Route } from './routes.js';

type RouteTable = Map<string, Route>;

/** Holds what each rewritten variable was and is, so that a Node process further down can undo it. */
const rewrittenVariable = 'ASSURE_REWRITTEN';

const host = String.raw`\[[\da-f:.]+\]|[\w.-]+`;
const hostAndPort = new RegExp(String.raw`(?<![\w.-])(${host}):(\d{1,5})(?![\w.@-])`, 'gi');
const urlWithoutPort = new RegExp(
  String.raw`(?<![\w.+-])(([a-z]+)(?:\+\w+)?://(?:[^\s/]*@)?)(${host})(?=[/?#\s]|$)`,
  'gi',
);
const urlWithoutPassword = new RegExp(
  String.raw`(?<![\w.+-])([a-z]+)://(?:([^\s/:@]*):?@)?((?:${host})(?::\d+)?)(?=[/?#\s]|$)`,
  'gi',
);
const hostKeyword = /(?<=(?:^|[\s;])(?:host|server) ?= ?)[\w.:-]+/i;
const portKeyword = /(?<=(?:^|[\s;])port ?= ?)\d+/i;

/** The variables in which each engine's own clients look for a port, and for a host. */
const clientDefaults = [
  { port: 5432, portName: 'PGPORT', hostName: 'PGHOST' },
  { port: 3306, portName: 'MYSQL_TCP_PORT', hostName: 'MYSQL_HOST' },
];

export function rewriteText(text: string, routes: RouteTable): string {
  const lead = (name: string, port: number | string): string | undefined => {
    const route = routes.get(addressOf(name, port));
    return route && `${hostFor(name, route)}:${route.port}`;
  };
  const withPassword = (
    all: string,
    scheme: string,
    user: string | undefined,
    rest: string,
  ): string => {
    const password = routes.get(addressOfUrl(`${scheme}://${rest}`) ?? '')?.password;
    return password ? `${scheme}://${user ?? ''}:${encodeURIComponent(password)}@${rest}` : all;
  };
  const rewritten = text
    .replace(urlWithoutPassword, withPassword)
    .replace(hostAndPort, (all, name: string, port: string, at: number, whole: string) => {
      const led = lead(name, port) ?? all;
      // A certificate is for the name, which leads to either spelling of loopback.
      const isSecure = /localhost$/i.test(name) && /(https|wss):\/\/$/i.test(whole.slice(0, at));
      return isSecure ? led.replace(/.*:/, `${name}:`) : led;
    })
    .replace(urlWithoutPort, (all, start: string, scheme: string, name: string) => {
      const led = lead(name, defaultPorts[scheme.toLowerCase()] ?? 0);
      return led ? start + led : all;
    });
  const [name = 'localhost', port] = [hostKeyword, portKeyword].map((one) => one.exec(text)?.[0]);
  const route = port && routes.get(addressOf(name, port));
  if (!route) return rewritten;
  return rewritten.replace(portKeyword, `${route.port}`).replace(hostKeyword, hostFor(name, route));
}

/** `sockets` gives the address that each Unix socket stands for. */
export function rewriteVariables(
  given: Variables,
  routes: RouteTable,
  sockets: Record<string, string>,
): Variables {
  const env = { ...given };
  restoreVariables(env);
  if (routes.size === 0) return env;
  const changed: Variables = {};
  const leadPair = (portName: string, hostName: string, port: string, isNeeded = false): void => {
    const written = env[hostName] ?? '';
    const isSocketFolder =
      written !== '' && Object.keys(sockets).some((path) => path.startsWith(`${written}/`));
    const name = isSocketFolder ? '' : written;
    const route = routes.get(addressOf(name, port));
    if (!route) return;
    changed[portName] = `${route.port}`;
    if (written || isNeeded) changed[hostName] = hostFor(name, route).replace(/^\[|\]$/g, '');
  };
  for (const [name, value] of Object.entries(env)) {
    if (name.startsWith('ASSURE_')) continue;
    if (/(?:^|_|^PG|^DB)PORT(?:_|$)/i.test(name) && /^\d+$/.test(value)) {
      const hosts = ['HOST', 'HOSTNAME', 'SERVER'].map((word) =>
        name.replace(/(.*)PORT/i, `$1${word}`),
      );
      // The shell's own HOSTNAME says nothing of where PORT is.
      const hostName = hosts.find((one) => one in env && one !== 'HOSTNAME');
      leadPair(name, hostName ?? '', value);
    } else if (/[:=]/.test(value)) changed[name] ??= rewriteText(value, routes);
  }
  for (const { port, portName, hostName } of clientDefaults)
    leadPair(portName, hostName, env[portName] ?? `${port}`, true);
  for (const { port, variables = {} } of routes.values()) {
    // A password of the user's stays only if it is for another server.
    const isMeant = clientDefaults.some(({ portName }) => changed[portName] === `${port}`);
    for (const [name, value] of Object.entries(variables))
      changed[name] = (!isMeant && env[name]) || value;
  }
  const pairs = Object.entries(changed)
    .filter(([name, value]) => value !== env[name])
    .map(([name, value]) => [name, env[name] ?? null, value]);
  if (pairs.length === 0) return env;
  return { ...env, ...changed, [rewrittenVariable]: JSON.stringify(pairs) };
}

/** Puts back what the user wrote, in each variable that nothing has set since it was rewritten. */
export function restoreVariables(env: Partial<Variables>): void {
  const pairs = JSON.parse(env[rewrittenVariable] || '[]') as [string, string | null, string][];
  delete env[rewrittenVariable];
  for (const [name, before, after] of pairs) {
    // A script may have copied an address, as in `API=$URL vite build`. A bare number may be anything.
    const names = after.includes(':') && before ? Object.keys(env) : [name];
    for (const one of names.filter((other) => env[other] === after)) {
      if (before === null) delete env[one];
      else env[one] = before;
    }
  }
}

/** The spelling of loopback to which the true server answers. */
function hostFor(written: string, route: Route): string {
  const trueHost = route.host?.includes(':') ? `[${route.host}]` : route.host;
  const isLoopback = written !== '' && isLocal(addressOf(written, 0));
  return trueHost ?? (isLoopback ? written : 'localhost');
}

export function describeRoute({ port }: Route): string {
  return addressOf('', port);
}
