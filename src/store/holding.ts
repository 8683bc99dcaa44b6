import type { Claim, Hold, Store, WaitOptions } from './store.js';

/** Whether the claim could be had at this moment. It is not kept. */
export async function isFree(store: Store, claim: Claim, signal: AbortSignal): Promise<boolean> {
  const taken = new AbortController();
  const waiting = { signal: AbortSignal.any([signal, taken.signal]), onWait: () => taken.abort() };
  try {
    await (await store.acquire(claim, waiting)).release();
    return true;
  } catch (error) {
    if (error !== taken.signal.reason) throw error;
    return false;
  }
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
