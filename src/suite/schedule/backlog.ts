import type { Unit } from './unit.js';

interface Entry {
  unit: Unit;
  rank: number;
}

/** Units that have not started, in order. Those that wait for the same things are skipped as one. */
export class Backlog {
  /** Each list has its first unit last, where taking it is cheap. */
  private readonly bySignature = new Map<string, Entry[]>();
  private added = 0;

  add(units: Unit[]): void {
    const fresh = new Map<string, Entry[]>();
    for (const unit of units) {
      const entries = fresh.get(unit.signature) ?? [];
      fresh.set(unit.signature, entries);
      entries.push({ unit, rank: this.added++ });
    }
    for (const [signature, entries] of fresh) {
      this.bySignature.set(signature, [
        ...entries.reverse(),
        ...(this.bySignature.get(signature) ?? []),
      ]);
    }
  }

  /** `eligible` is asked once for each signature. */
  count(eligible: (unit: Unit) => boolean = () => true): number {
    return this.lists(eligible).reduce((sum, entries) => sum + entries.length, 0);
  }

  first(eligible: (unit: Unit) => boolean): Unit | undefined {
    return inOrder(this.lists(eligible).flatMap((entries) => entries.slice(-1)))[0];
  }

  all(eligible: (unit: Unit) => boolean): Unit[] {
    return inOrder(this.lists(eligible).flat());
  }

  remove(unit: Unit): void {
    const entries = this.bySignature.get(unit.signature) ?? [];
    const index = entries.findLastIndex((entry) => entry.unit === unit);
    if (index >= 0) entries.splice(index, 1);
    if (entries.length === 0) this.bySignature.delete(unit.signature);
  }

  private lists(eligible: (unit: Unit) => boolean): Entry[][] {
    return [...this.bySignature.values()].filter(([entry]) => entry && eligible(entry.unit));
  }
}

function inOrder(entries: Entry[]): Unit[] {
  return entries.sort((a, b) => a.rank - b.rank).map(({ unit }) => unit);
}
