import type { Job } from './job.js';

interface RankedJob {
  job: Job;
  rank: number;
}

/**
 * Jobs that have not started, in order. They are kept by signature, so that passing over
 * all that wait for one lock costs a single comparison.
 */
export class Backlog {
  /** Each list is in reverse order, since taking from the end of an array is cheap. */
  private readonly bySignature = new Map<string, RankedJob[]>();
  private added = 0;

  add(jobs: Job[]): void {
    const fresh = new Map<string, RankedJob[]>();
    for (const job of jobs) {
      const entries = fresh.get(job.signature) ?? [];
      fresh.set(job.signature, entries);
      entries.push({ job, rank: this.added++ });
    }
    for (const [signature, entries] of fresh) {
      this.bySignature.set(signature, [
        ...entries.reverse(),
        ...(this.bySignature.get(signature) ?? []),
      ]);
    }
  }

  /** `eligible` is asked once for each signature. */
  count(eligible: (job: Job) => boolean = () => true): number {
    return this.lists(eligible).reduce((sum, entries) => sum + entries.length, 0);
  }

  first(eligible: (job: Job) => boolean): Job | undefined {
    return inOrder(this.lists(eligible).flatMap((entries) => entries.slice(-1)))[0];
  }

  all(eligible: (job: Job) => boolean): Job[] {
    return inOrder(this.lists(eligible).flat());
  }

  remove(job: Job): void {
    const entries = this.bySignature.get(job.signature) ?? [];
    const index = entries.findLastIndex((entry) => entry.job === job);
    if (index >= 0) entries.splice(index, 1);
    if (entries.length === 0) this.bySignature.delete(job.signature);
  }

  private lists(eligible: (job: Job) => boolean): RankedJob[][] {
    return [...this.bySignature.values()].filter(([entry]) => entry && eligible(entry.job));
  }
}

function inOrder(entries: RankedJob[]): Job[] {
  return entries.sort((a, b) => a.rank - b.rank).map(({ job }) => job);
}
