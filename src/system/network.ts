import { lookup } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { codeOf } from '../model/failure.js';

const loopbacks = [
  { address: '127.0.0.1', family: 4 },
  { address: '::1', family: 6 },
];

/** Many hosts files give `localhost` one address, while the server listens on the other. */
const lookUpHost: LookupFunction = (host, options, callback) => {
  if (/(^|\.)localhost\.?$/i.test(host)) process.nextTick(callback, null, loopbacks);
  else lookup(host, options, callback);
};

export const everyAddress = {
  lookup: lookUpHost,
  autoSelectFamily: true,
  // Node's 250 ms gives up on a distant server's one working address.
  autoSelectFamilyAttemptTimeout: 2500,
};

const absences: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  EPIPE: 'the connection was reset',
  ENOTFOUND: 'there is no such host',
  EHOSTUNREACH: 'the host is unreachable',
  ENETUNREACH: 'the network is unreachable',
  EADDRNOTAVAIL: 'the address is not available',
  EAFNOSUPPORT: 'the address is not available',
};

/** Why the error shows that no server is there. Any other error leaves that open, and is thrown. */
export function absenceIn(error: unknown): string {
  const attempts: unknown[] = error instanceof AggregateError ? error.errors : [error];
  const reasons = attempts.map((attempt) =>
    isMissingSocket(attempt) ? 'there is no such socket' : absences[codeOf(attempt) ?? ''],
  );
  if (reasons[0] === undefined || reasons.includes(undefined)) throw error;
  return reasons[0];
}

function isMissingSocket(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' && (error as NodeJS.ErrnoException).syscall === 'connect';
}

export function portOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new Error(`"${text}" is not a port from 1 to 65535`);
}
