// The rules of who goes next. Every run applies them to the same records, so all agree.
import { compareText } from '../model/words.js';
import type { ClaimRecord, Owner, RunRecord } from './record.js';

type Members = Record<string, string[]>;

/** A claim, with the run that made it. */
export interface OwnedClaim {
  entry: ClaimRecord;
  owner: Owner;
}

export type Turn = { kind: 'go'; members: Members } | { kind: 'wait'; blockers: OwnedClaim[] };

export function claimsIn(records: RunRecord[]): OwnedClaim[] {
  return records.flatMap(({ owner, entries }) => entries.map((entry) => ({ entry, owner })));
}

/**
 * Each waiting entry's turn, by id. A waiter that cannot go still reserves its names, and as many
 * free members as it needs, so that those behind it take only what it can spare.
 */
export function turnsOf(claims: OwnedClaim[]): Map<string, Turn> {
  const taken = new Taken();
  for (const claim of claims) if (claim.entry.held) taken.add(claim, claim.entry.held);
  const waiters = claims
    .filter(({ entry }) => !entry.held)
    .sort((a, b) => a.entry.ticket - b.entry.ticket || compareText(a.entry.id, b.entry.id));
  const turns = new Map<string, Turn>();
  for (const claim of waiters) {
    const { id, leases } = claim.entry;
    const blockers = taken.usersOfNames(claim.entry);
    let enough = true;
    const picks = leases.map(({ pool, count, from }): [string, string[]] => {
      const free = from.filter((member) => !taken.userOfMember(pool, member));
      if (free.length < count) {
        enough = false;
        blockers.push(...from.flatMap((member) => taken.userOfMember(pool, member) ?? []));
      }
      return [pool, free.slice(0, count)];
    });
    const members = Object.fromEntries(picks);
    const mayGo = enough && blockers.length === 0;
    turns.set(id, mayGo ? { kind: 'go', members } : { kind: 'wait', blockers });
    taken.add(claim, members);
  }
  return turns;
}

/** Whether one of `others` holds something that `entry` has just taken. */
export function clashes(entry: ClaimRecord, others: OwnedClaim[]): boolean {
  const taken = new Taken();
  for (const claim of others) if (claim.entry.held) taken.add(claim, claim.entry.held);
  return (
    taken.usersOfNames(entry).length > 0 ||
    Object.entries(entry.held ?? {}).some(([pool, members]) =>
      members.some((member) => taken.userOfMember(pool, member)),
    )
  );
}

/** What is held or reserved, each thing with the first claim that asked for it. */
class Taken {
  private readonly lockers = new Map<string, OwnedClaim>();
  private readonly sharers = new Map<string, OwnedClaim[]>();
  private readonly lessees = new Map<string, OwnedClaim>();

  add(claim: OwnedClaim, members: Members): void {
    for (const name of claim.entry.locks) {
      if (!this.lockers.has(name)) this.lockers.set(name, claim);
    }
    for (const name of claim.entry.shares) {
      const sharers = this.sharers.get(name) ?? [];
      this.sharers.set(name, sharers);
      sharers.push(claim);
    }
    for (const [pool, ids] of Object.entries(members)) {
      for (const id of ids) this.lessees.set(`${pool}\0${id}`, claim);
    }
  }

  usersOfNames({ locks, shares }: ClaimRecord): OwnedClaim[] {
    return [
      ...[...locks, ...shares].flatMap((name) => this.lockers.get(name) ?? []),
      ...locks.flatMap((name) => this.sharers.get(name) ?? []),
    ];
  }

  userOfMember(pool: string, member: string): OwnedClaim | undefined {
    return this.lessees.get(`${pool}\0${member}`);
  }
}
