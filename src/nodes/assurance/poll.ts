import { setTimeout as sleep } from 'node:timers/promises';
import type { Answer } from '../../model/answer.js';
import { formatDuration } from '../../model/duration.js';

/** With less, a try at the end of a wait would time out against any server. */
const shortestTryMs = 1000;

export interface Polling {
  waitMs: number;
  /** Without it, tries start close together and slow to four a second. */
  intervalMs?: number;
  /** Whether a try may be given up, so that a request which a starting server never answers does not use up the wait. */
  mayCutShort: boolean;
  signal: AbortSignal;
  onFirstMiss(): void;
}

/** Checks until the answer is yes or the time is up. The last try decides. */
export async function poll(
  check: (longestMs: number) => Promise<Answer>,
  polling: Polling,
): Promise<Answer> {
  const { waitMs, intervalMs, signal } = polling;
  const deadline = performance.now() + waitMs;
  let longestMs = waitMs / 4;
  for (let tries = 1; ; tries++) {
    const started = performance.now();
    const limitMs = Math.round(Math.max(shortestTryMs, Math.min(longestMs, deadline - started)));
    const answer = await check(polling.mayCutShort && waitMs > 0 ? limitMs : Infinity);
    // A server that used up one try may only be slow, so the next gets all the time that is left.
    if (performance.now() - started >= limitMs - 5) longestMs = Infinity;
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
