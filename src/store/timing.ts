import type { LockTimes } from '../model/definitions.js';
import { graceMs } from '../system/cleanup/process-tree.js';

/** A killed run's watchdog needs over a second to end its children, and the record must last. */
const shortestExpiryMs = 3000;

export interface Timing extends LockTimes {
  renewMs: number;
  /** How long a holder goes on without a renewal. The rest of the expiry is for stopping. */
  trustMs: number;
  /** How long an unreachable Redis is tried again. */
  outageMs: number;
}

export function timingOf(times: LockTimes): Timing {
  const expiryMs = Math.max(times.expiryMs, shortestExpiryMs);
  const trustMs = expiryMs - Math.min(graceMs + 1000, expiryMs * 0.4);
  return {
    waitMs: times.waitMs,
    expiryMs,
    renewMs: Math.min(expiryMs / 10, 1000),
    trustMs,
    outageMs: Math.max(trustMs, 5000),
  };
}

/** How long to pause between polls: a tenth of the time that nothing has happened, in bounds. */
export function pollPause(idleMs: number, longestMs: number): number {
  return Math.min(Math.max(idleMs / 10, 10), longestMs);
}

/** Returns a reading of the time since this call. It counts the time that a laptop slept, too. */
export function stopwatch(): () => number {
  const [steady, wall] = [performance.now(), Date.now()];
  return () => Math.max(performance.now() - steady, Math.abs(Date.now() - wall));
}
