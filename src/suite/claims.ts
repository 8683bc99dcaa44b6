// From the `@lock:` and `@uses:` of tests to a claim on the store, and back to their personas.
import type { Member } from '../model/definitions.js';
import type { PlannedTest } from '../model/tests.js';
import { count } from '../model/words.js';
import type { Claim, Hold } from '../store/store.js';
import type { SuiteRun } from './suite-run.js';

type Wants = Pick<PlannedTest, 'locks' | 'uses'>;
type Pools = Pick<SuiteRun, 'membersOf'>;

/** Leased members, by `leaseKey`. */
export type Leased = ReadonlyMap<string, Member>;

/** Among tests that share a claim, the same role from the same pool is the same member. */
export function leaseKey({ role, pool }: PlannedTest['uses'][number]): string {
  return `${role}=${pool}`;
}

export function claimsAnything({ locks, uses }: Wants): boolean {
  return locks.length + uses.length > 0;
}

export function claimFor(purpose: string, { locks, uses }: Wants, pools: Pools): Claim {
  const leases = [...new Set(uses.map(({ pool }) => pool))].map((pool) => ({
    pool,
    count: uses.filter((use) => use.pool === pool).length,
    from: pools.membersOf(pool).map(({ id }) => id),
  }));
  return { purpose, locks: locks.map((name) => `@lock:${name}`), leases };
}

/** Why the claim can never be granted, if that is so. */
export function whyImpossible(wants: Wants, pools: Pools): string | undefined {
  const short = claimFor('', wants, pools).leases?.find((lease) => lease.count > lease.from.length);
  if (!short) return undefined;
  return `it needs ${count(short.count, 'member')} of the pool ${short.pool} at once, and the pool has ${short.from.length} good`;
}

export function leasedBy(hold: Hold, { uses }: Wants, pools: Pools): Leased {
  const leased = new Map<string, Member>();
  const unassigned = structuredClone(hold.members);
  for (const use of uses) {
    const id = unassigned[use.pool]?.shift();
    const member = pools.membersOf(use.pool).find((candidate) => candidate.id === id);
    if (member) leased.set(leaseKey(use), member);
  }
  return leased;
}

/** A test's members, by role. */
export function personasOf({ uses }: Wants, leased: Leased): Record<string, Member> {
  return Object.fromEntries(
    uses.flatMap((use) => {
      const member = leased.get(leaseKey(use));
      return member ? [[use.role, member]] : [];
    }),
  );
}

/** Personas as a result shows them. */
export function memberIdsOf(personas: Record<string, Member>): Record<string, string> | undefined {
  const ids = Object.entries(personas).map(([role, { id }]): [string, string] => [role, id]);
  return ids.length > 0 ? Object.fromEntries(ids) : undefined;
}
