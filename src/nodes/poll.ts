import { setTimeout as sleep } from 'node:timers/promises';
import type { Answer } from '../model/answer.js';
import { formatDuration } from '../model/duration.js';

export interface Polling {
  waitMs: number;
  /** Without it, tries start close together and slow to four a second. */
  intervalMs?: number;
  signal: AbortSignal;
  onFirstMiss(): void;
}

/** Checks until the answer is yes or the time is up. The last try decides. */
export async function poll(
  check: (leftMs: number) => Promise<Answer>,
  polling: Polling,
): Promise<Answer> {
  const { waitMs, intervalMs, signal } = polling;
  const deadline = performance.now() + waitMs;
  for (let tries = 1; ; tries++) {
    const answer = await check(deadline - performance.now());
    const leftMs = deadline - performance.now();
    if (answer.kind === 'holds' || waitMs === 0) return answer;
    if (leftMs <= 0) {
      return {
        ...answer,
        message: `${answer.message} (tried ${tries}× in ${formatDuration(waitMs)})`,
      };
    }
    if (tries === 1) polling.onFirstMiss();
    const pauseMs = Math.min(leftMs, intervalMs ?? Math.min(25 * tries, 250));
    await sleep(pauseMs, undefined, { signal }).catch(() => signal.throwIfAborted());
  }
}
