import { setTimeout as sleep } from 'node:timers/promises';
import { settleMs } from './access.js';

/** Asks until nothing is open, or the time is up. Gives what is open then. */
export async function stillOpen<T>(ask: () => Promise<T[]>): Promise<T[]> {
  const deadline = performance.now() + settleMs;
  for (let pauseMs = 2; ; pauseMs = Math.min(pauseMs * 2, 100)) {
    const open = await ask();
    if (open.length === 0 || performance.now() > deadline) return open;
    await sleep(pauseMs);
  }
}

export function describeOpen(lastQuery?: string): string {
  const after = lastQuery ? `, after \`${lastQuery.replace(/\s+/g, ' ').slice(0, 120)}\`` : '';
  return `a transaction or a lock was left open${after}`;
}
