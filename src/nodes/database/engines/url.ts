import { portOf } from '../../../system/network.js';
import type { ReplacedDatabase } from './engine.js';

/** Reads `SCHEME://USER:PASSWORD@HOST:PORT/DATABASE?OPTIONS`, in which all but the scheme may be missing. */
export function parseUrl(text: string, usualPort: number): Omit<ReplacedDatabase, 'sockets'> {
  const url = URL.canParse(text.trim()) ? new URL(text.trim()) : undefined;
  if (!url || url.hash || url.host.includes(',') || /^\/.*[/@]/.test(url.pathname)) {
    throw new Error(
      `that is not a URL such as ${text.trim().split(':')[0]}://USER:PASSWORD@HOST:PORT/DATABASE, with one host and any special characters percent-encoded`,
    );
  }
  return {
    scheme: url.protocol.slice(0, -1),
    host: url.hostname.replace(/^\[(.*)\]$/, '$1') || 'localhost',
    port: url.port ? portOf(url.port) : usualPort,
    user: decoded(url.username),
    password: decoded(url.password),
    database: decoded(url.pathname.slice(1)),
    options: url.search.slice(1),
  };
}

export function formatUrl(parts: Omit<ReplacedDatabase, 'sockets'>): string {
  const { scheme, host, port, user, password, database, options } = parts;
  const login = encodeURIComponent(user) + (password && `:${encodeURIComponent(password)}`);
  const path = database || options ? `/${encodeURIComponent(database)}` : '';
  return `${scheme}://${login && `${login}@`}${host}:${port}${path}${options && `?${options}`}`;
}

/** The options of a URL as they are written, but for those with such a name. */
export function optionsWithout(options: string, names: RegExp): string {
  return options
    .split('&')
    .filter((option) => option !== '' && !names.test(option.split('=')[0] ?? ''))
    .join('&');
}

export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export const noTls = 'it asks for TLS, which a private server does not have';
