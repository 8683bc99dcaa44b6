import { hostname, userInfo } from 'node:os';
import { digest } from '../system/files/digest.js';
import type { Claim } from './store.js';

const version = 1;

export interface Owner {
  user: string;
  host: string;
  pid: number;
}

/** One claim, waiting or held. */
export interface ClaimRecord extends Required<Claim> {
  id: string;
  /** Its number in line, as in the bakery algorithm. If two claims share one, `id` decides. */
  ticket: number;
  /** The leased members, by pool. Set only while the claim is held. */
  held?: Record<string, string[]>;
}

/** All that one run holds and waits for. Only that run writes it. */
export interface RunRecord {
  owner: Owner;
  entries: ClaimRecord[];
}

export function thisOwner(): Owner {
  return { user: userName(), host: hostname(), pid: process.pid };
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return `user ${process.getuid?.()}`;
  }
}

/** One line. Its checksum gives away a record that is half written, cut off or altered. */
export function encodeRecord(record: RunRecord): string {
  const json = JSON.stringify({ version, ...record });
  return `${digest(json)} ${json}`;
}

/** Undefined for a damaged record, and for one in another version's format. */
export function decodeRecord(line: string): RunRecord | undefined {
  const json = line.slice(line.indexOf(' ') + 1);
  if (!line.startsWith(`${digest(json)} `)) return undefined;
  const record = JSON.parse(json) as RunRecord & { version: unknown };
  return record.version === version ? record : undefined;
}
