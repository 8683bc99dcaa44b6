import type { PlannedTest } from '../../model/tests.js';
import { compareText } from '../../model/words.js';

/** What one worker takes on at a time: a batch, or a `@serial` feature's scenarios in order. */
export interface Job {
  batches: PlannedTest[][];
  /** All that its tests and their sides need, taken before it starts so that none can deadlock. */
  locks: string[];
  uses: PlannedTest['uses'];
  exclusive: boolean;
  /** Equal for units that wait for the same things. Empty for one that waits for nothing. */
  signature: string;
}

/** `sidesOf` gives every side scenario that a test can set off, directly or not. */
export function jobsOf(
  batches: PlannedTest[][],
  sidesOf: (test: PlannedTest) => PlannedTest[],
): Job[] {
  const groups = new Map<unknown, PlannedTest[][]>();
  for (const batch of batches) {
    const key = batch[0]?.serial ?? batch;
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(batch);
  }
  return [...groups.values()].map((group) => {
    const tests = group.flat().flatMap((test) => [test, ...sidesOf(test)]);
    const locks = [...new Set(tests.flatMap((test) => test.locks))].sort(compareText);
    const uses = new Map(tests.flatMap((test) => test.uses).map((use) => [leaseKey(use), use]));
    const exclusive = tests.some((test) => test.exclusive);
    const pools = [...uses.values()].map(({ pool }) => pool).sort(compareText);
    const free = !exclusive && locks.length + pools.length === 0;
    const signature = free ? '' : JSON.stringify([locks, pools, exclusive]);
    return { batches: group, locks, uses: [...uses.values()], exclusive, signature };
  });
}

/** Within a unit, the same role from the same pool is the same member. */
export function leaseKey({ role, pool }: PlannedTest['uses'][number]): string {
  return `${role}=${pool}`;
}

export function claimsAnything({ locks, uses }: Pick<Job, 'locks' | 'uses'>): boolean {
  return locks.length + uses.length > 0;
}

export function firstIdOf(unit: Job): string {
  return unit.batches[0]?.[0]?.id ?? '';
}
