import type { Batch, PlannedTest } from '../../model/tests.js';
import { compareText } from '../../model/words.js';
import { leaseKey } from '../claims.js';

/** What one worker takes at a time: a batch, or a `@serial` feature's scenarios in order. */
export interface Job {
  batches: Batch[];
  /** All that its tests and their sides need, taken before it starts so that none can deadlock. */
  locks: string[];
  uses: PlannedTest['uses'];
  exclusive: boolean;
  /** Equal for jobs that wait for the same things. */
  signature: string;
}

/** `sidesOf` gives every side scenario that a test can set off, directly or not. */
export function jobsOf(batches: Batch[], sidesOf: (test: PlannedTest) => PlannedTest[]): Job[] {
  const bySerial = new Map<unknown, Batch[]>();
  for (const batch of batches) {
    const key = batch[0]?.serial ?? batch;
    const inOrder = bySerial.get(key) ?? [];
    bySerial.set(key, inOrder);
    inOrder.push(batch);
  }
  return [...bySerial.values()].map((inOrder) => {
    const tests = inOrder.flat().flatMap((test) => [test, ...sidesOf(test)]);
    const locks = [...new Set(tests.flatMap((test) => test.locks))].sort(compareText);
    const uses = new Map(tests.flatMap((test) => test.uses).map((use) => [leaseKey(use), use]));
    const exclusive = tests.some((test) => test.exclusive);
    const pools = [...uses.values()].map(({ pool }) => pool).sort(compareText);
    const signature = JSON.stringify([locks, pools, exclusive]);
    return { batches: inOrder, locks, uses: [...uses.values()], exclusive, signature };
  });
}

export function firstIdOf(job: Job): string {
  return job.batches[0]?.[0]?.id ?? '';
}
