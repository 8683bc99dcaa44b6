import { userInfo } from 'node:os';
import type { Variables } from '../../../../model/definitions.js';
import { lookUp } from '../../../../system/process/find-program.js';
import { portOf } from '../../../../system/network.js';
import { decoded, optionsWithout } from '../url.js';
import { serviceSettings } from './service-file.js';

const sslModes = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;

export type SslMode = (typeof sslModes)[number];

export interface PostgresTarget {
  /** A name, an address, or the folder of a socket. Undefined if nothing names one. */
  host?: string;
  port: number;
  user: string;
  password?: string;
  database: string;
  /** Settings for the session, as `-c NAME=VALUE`. */
  options?: string;
  schema?: string;
  /** The name that the server logs for the client. */
  application?: string;
  sslMode: SslMode;
  /** Paths, as written. `rootCert` may be `system`. */
  rootCert?: string;
  cert?: string;
  key?: string;
}

// Not a WHATWG URL, which refuses libpq's `postgres://ann@/shop?host=/run/postgresql`.
// `+driver` is SQLAlchemy's.
const shape =
  /^postgres(?:ql)?(?:\+\w+)?:\/\/(?:([^:/?]*)(?::([^/?]*))?@)?(\[[^\]]+\]|[^:/?,@]*)(?::(\d*))?(?:\/([^?@]*))?(?:\?(.*))?$/;

/**
 * Reads a URL as libpq does, with the PG* variables for what it leaves out. It also takes the
 * spellings of node-postgres and Prisma, and passes over the parameters that tune their pools.
 */
export function parsePostgresUrl(url: string, env: Variables): PostgresTarget {
  const parts = shape.exec(url.trim());
  if (!parts) {
    throw new Error(
      'that is not a URL such as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with one host and any special characters percent-encoded',
    );
  }
  const [user, password, host, port, database] = parts
    .slice(1, 6)
    .map((part) => part && decoded(part));
  const query = new URLSearchParams(parts[6]);
  const serviceName = query.get('service') || lookUp(env, 'PGSERVICE');
  // A URL with a host is whole to node-postgres, which reads no service.
  const service =
    serviceName && (query.has('service') || !host) ? serviceSettings(serviceName, env) : undefined;
  const setting = (name: string, inUrl?: string, variable = `PG${name}`): string | undefined =>
    query.get(name) ||
    inUrl ||
    service?.get(name) ||
    lookUp(env, variable.toUpperCase()) ||
    undefined;
  const role = setting('user', user) ?? userInfo().username;
  const [cert, key] = [setting('sslcert'), setting('sslkey')];
  // To Prisma, `sslcert` is the authority's. A client's own is of no use without its key.
  const rootCert = setting('sslrootcert') ?? (key ? undefined : cert);
  return {
    host:
      setting('hostaddr') ??
      setting('host', query.get('socket') ?? host?.replace(/^\[(.*)\]$/, '$1')),
    port: portOf(setting('port', port) ?? '5432'),
    user: role,
    password: setting('password', password),
    database: setting('dbname', database, 'PGDATABASE') ?? role,
    options: setting('options'),
    schema: query.get('schema') || undefined,
    sslMode: sslModeOf(setting('sslmode', sslFlagIn(query)), query, rootCert),
    rootCert,
    cert: key && cert,
    key,
  };
}

/** Where it is, with nothing secret. */
export function addressOf({ host = 'localhost', port, database }: PostgresTarget): string {
  const server = host.startsWith('/')
    ? `${host}/.s.PGSQL.${port}`
    : `${host.includes(':') ? `[${host}]` : host}:${port}`;
  return `the database "${database}" at ${server}`;
}

function sslFlagIn(query: URLSearchParams): string | undefined {
  const flag = query.get('ssl');
  if (!flag) return undefined;
  return /^(true|1)$/.test(flag) ? 'verify-full' : /^(false|0)$/.test(flag) ? 'disable' : flag;
}

function sslModeOf(given: string | undefined, query: URLSearchParams, rootCert?: string): SslMode {
  if (given === 'no-verify') return 'require';
  const mode = sslModes.find((known) => known === (given ?? 'prefer'));
  if (!mode) throw new Error(`sslmode is "${given}", and not one of ${sslModes.join(', ')}`);
  if (mode === 'disable') return mode;
  if (query.get('sslaccept') === 'strict' || rootCert === 'system') return 'verify-full';
  return mode === 'require' && rootCert !== undefined ? 'verify-ca' : mode;
}

/** The same URL, with all its options, for another database. */
export function withDatabase(url: string, database: string): string {
  const [, server = '', query = ''] = /^(.*?:\/\/[^/?]*)[^?]*(?:\?(.*))?$/s.exec(url.trim()) ?? [];
  const kept = optionsWithout(query, /^dbname$/);
  return `${server}/${encodeURIComponent(database)}${kept && `?${kept}`}`;
}
