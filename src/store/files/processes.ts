import { readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { exists } from '../../system/cleanup/exists.js';
import { digest } from '../../system/files/digest.js';
import { startMarkOf } from '../../system/cleanup/process-table.js';

/** Names the space in which this process's pid means something: containers have their own. */
export function pidSpace(): string {
  try {
    return digest(`${hostname()} ${readlinkSync('/proc/self/ns/pid')}`);
  } catch {
    return digest(hostname());
  }
}

/** A pid that was reused counts as living, which only means waiting for the expiry. */
export function isGone(pid: number): boolean {
  if (!exists(pid)) return true;
  // A zombie still answers. Elsewhere it is reaped at once, and asking would start a process.
  return process.platform === 'linux' && startMarkOf(process.pid) ? !startMarkOf(pid) : false;
}
