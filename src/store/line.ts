// The rules of who goes next. Every run applies them to the same records, so all agree.
import { compareText } from '../model/words.js';
import type { Entry, Owner, RunRecord } from './record.js';

type Members = Record<string, string[]>;

/** An entry with its run. */
export interface Party {
  entry: Entry;
  owner: Owner;
}

export type Turn = { kind: 'go'; members: Members } | { kind: 'wait'; blockers: Party[] };

export function partiesOf(records: RunRecord[]): Party[] {
  return records.flatMap(({ owner, entries }) => entries.map((entry) => ({ entry, owner })));
}

/**
 * Each waiting entry's turn, by id. A waiter that cannot go still reserves its names, and as many
 * free members as it needs, so that those behind it take only what it can spare.
 */
export function turnsOf(parties: Party[]): Map<string, Turn> {
  const taken = new Taken();
  for (const party of parties) if (party.entry.held) taken.add(party, party.entry.held);
  const waiters = parties
    .filter(({ entry }) => !entry.held)
    .sort((a, b) => a.entry.ticket - b.entry.ticket || compareText(a.entry.id, b.entry.id));
  const turns = new Map<string, Turn>();
  for (const party of waiters) {
    const { id, leases } = party.entry;
    const blockers = taken.usersOfNames(party.entry);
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
    taken.add(party, members);
  }
  return turns;
}

/** Whether one of `others` holds something that `entry` has just taken. */
export function clashes(entry: Entry, others: Party[]): boolean {
  const taken = new Taken();
  for (const party of others) if (party.entry.held) taken.add(party, party.entry.held);
  return (
    taken.usersOfNames(entry).length > 0 ||
    Object.entries(entry.held ?? {}).some(([pool, members]) =>
      members.some((member) => taken.userOfMember(pool, member)),
    )
  );
}

/** What is held or reserved, each thing with the first party that asked for it. */
class Taken {
  private readonly lockers = new Map<string, Party>();
  private readonly sharers = new Map<string, Party[]>();
  private readonly lessees = new Map<string, Party>();

  add(party: Party, members: Members): void {
    for (const name of party.entry.locks) {
      if (!this.lockers.has(name)) this.lockers.set(name, party);
    }
    for (const name of party.entry.shares) {
      const sharers = this.sharers.get(name) ?? [];
      this.sharers.set(name, sharers);
      sharers.push(party);
    }
    for (const [pool, ids] of Object.entries(members)) {
      for (const id of ids) this.lessees.set(`${pool}\0${id}`, party);
    }
  }

  usersOfNames({ locks, shares }: Entry): Party[] {
    return [
      ...[...locks, ...shares].flatMap((name) => this.lockers.get(name) ?? []),
      ...locks.flatMap((name) => this.sharers.get(name) ?? []),
    ];
  }

  userOfMember(pool: string, member: string): Party | undefined {
    return this.lessees.get(`${pool}\0${member}`);
  }
}
