// A run that was started inside another must never wait for it, since that one is waiting for it to end.
import { hostname } from 'node:os';
import type { OwnedClaim } from './turns.js';

/** The process ids of the runs around this one, with spaces between. */
export const parentsVariable = 'ASSURE_PARENT_PIDS';

/** The value for the processes that this run starts. */
export function parentsForChildren(): string {
  return [...new Set([...parentIds(), String(process.pid)])].join(' ');
}

function parentIds(): string[] {
  return process.env[parentsVariable]?.split(' ') ?? [];
}

export function isOfParent({ owner }: OwnedClaim): boolean {
  return parentIds().includes(String(owner.pid)) && owner.host === hostname();
}

/** The claims without what the parents share, and without the waiters that are in line behind that. */
export function withoutParentShares(claims: OwnedClaim[]): OwnedClaim[] {
  const shared = claims.filter(isOfParent).flatMap(({ entry }) => (entry.held ? entry.shares : []));
  if (shared.length === 0) return claims;
  return claims
    .filter(({ entry }) => entry.held || !entry.locks.some((name) => shared.includes(name)))
    .map((claim) =>
      isOfParent(claim) ? { ...claim, entry: { ...claim.entry, shares: [] } } : claim,
    );
}
