import type { ReplacedDatabase } from '../engine.js';
import { parseUrl } from '../url.js';

export interface MysqlTarget extends Omit<ReplacedDatabase, 'sockets'> {
  socket?: string;
  /** Whether the URL asks for TLS, and with a certificate that can be verified. */
  tls?: 'any' | 'verified';
  /** The path of the authority's certificate. */
  ca?: string;
}

/** It takes the spellings of mysql2, Prisma and MySQL's own clients. */
export function parseMysqlUrl(url: string): MysqlTarget {
  const parts = parseUrl(url, 3306);
  const query = new URLSearchParams(parts.options);
  const socket = query.get('socket') ?? query.get('socketPath') ?? query.get('unix_socket');
  const asked = ['ssl', 'ssl-mode', 'sslmode', 'sslaccept']
    .map((name) => query.get(name) ?? '')
    .join('');
  const acceptsAny = /^required?$|accept_invalid_certs|"rejectUnauthorized": ?false/i.test(asked);
  return {
    ...parts,
    user: parts.user || 'root',
    socket: socket?.replace(/^\((.*)\)$/, '$1') || undefined,
    ca: query.get('ssl-ca') ?? query.get('sslcert') ?? undefined,
    tls: /^(|false|0|disabled?|prefer(red)?)$/i.test(asked)
      ? undefined
      : acceptsAny
        ? 'any'
        : 'verified',
  };
}
