// Asking for each test takes longer than a quick test does, so a worker is given several at once.
import type { TestReport } from '../outcomes.js';
import type { SuiteRun } from '../suite-run.js';
import type { Backlog } from './backlog.js';
import type { Job } from './job.js';

export const quickMs = 10;
const mostAhead = 256;

export function passedQuickly({ status, durationMs }: TestReport): boolean {
  return status === 'passed' && durationMs < quickMs;
}

/** Chooses the jobs to give ahead. No other worker can have them, so they are quick, and only a share. */
export class Lookahead {
  /** A quick test earns one more. A slow one halves it, since it may only have met a pause. */
  private earned = 0;

  constructor(
    private readonly backlog: Backlog,
    private readonly run: Pick<SuiteRun, 'durations' | 'workers' | 'expectsOneWorker'>,
  ) {}

  note(report: TestReport): void {
    this.earned = passedQuickly(report) ? Math.min(mostAhead, this.earned + 1) : this.earned >> 1;
  }

  /** Takes them out of the backlog, from its front. `workers` is how many have been started. */
  takeAfter(job: Job, workers: number): Job[] {
    const { backlog } = this;
    const share = backlog.count() / (2 * workers - 1);
    const limit = Math.min(this.earned, share);
    const taken: Job[] = [];
    if (!this.isPlain(job, workers)) return taken;
    while (taken.length + 1 <= limit) {
      const next = backlog.first(() => true);
      if (!next || !this.isPlain(next, workers)) break;
      backlog.remove(next);
      taken.push(next);
    }
    return taken;
  }

  /** One test, which waits for nothing, sets nothing off, and keeps no other worker from work. */
  private isPlain({ batches, signature }: Job, workers: number): boolean {
    const [test, ...more] = batches.flat();
    if (!test || more.length > 0 || test.triggers.length > 0 || signature !== '') return false;
    if (this.run.workers === 1) return true;
    const ms = this.run.durations.get(test.key);
    // One that is not on record may be slow, or wait for another that was given with it.
    return ms === undefined ? workers === 1 && this.run.expectsOneWorker === true : ms < quickMs;
  }
}
