import type { Claim, Hold, Store, WaitOptions } from './store.js';

/** The lock that a running suite shares, and that a disruptive fixer needs for itself. */
export function reliance(assurance: string): string {
  return `rely ${assurance}`;
}

export async function whileHolding<T>(
  store: Store,
  claim: Claim,
  waitOptions: WaitOptions,
  work: (hold: Hold) => Promise<T>,
): Promise<T> {
  const hold = await store.acquire(claim, waitOptions);
  try {
    const done = await work(hold);
    // A process that was suspended learns only now that its hold ran out meanwhile.
    hold.lost.throwIfAborted();
    return done;
  } finally {
    await hold.release();
  }
}
