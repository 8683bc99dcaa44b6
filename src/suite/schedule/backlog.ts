import type { Job } from './job.js';

interface RankedJob {
  unit: Job;
  rank: number;
}

/** Units that have not started, in order. Those that wait for the same things are skipped as one. */
export class Backlog {
  /** Each list has its first unit last, where taking it is cheap. */
  private readonly bySignature = new Map<string, RankedJob[]>();
  private added = 0;

  add(units: Job[]): void {
    const fresh = new Map<string, RankedJob[]>();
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
  count(eligible: (unit: Job) => boolean = () => true): number {
    return this.lists(eligible).reduce((sum, entries) => sum + entries.length, 0);
  }

  first(eligible: (unit: Job) => boolean): Job | undefined {
    return inOrder(this.lists(eligible).flatMap((entries) => entries.slice(-1)))[0];
  }

  all(eligible: (unit: Job) => boolean): Job[] {
    return inOrder(this.lists(eligible).flat());
  }

  remove(unit: Job): void {
    const entries = this.bySignature.get(unit.signature) ?? [];
    const index = entries.findLastIndex((entry) => entry.unit === unit);
    if (index >= 0) entries.splice(index, 1);
    if (entries.length === 0) this.bySignature.delete(unit.signature);
  }

  private lists(eligible: (unit: Job) => boolean): RankedJob[][] {
    return [...this.bySignature.values()].filter(([entry]) => entry && eligible(entry.unit));
  }
}

function inOrder(entries: RankedJob[]): Job[] {
  return entries.sort((a, b) => a.rank - b.rank).map(({ unit }) => unit);
}
