// Asking for each test takes longer than a quick test does, so a worker is given several at once.
import type { Batch, PlannedTest } from '../../model/tests.js';
import type { TestReport } from '../outcomes.js';
import type { SuiteRun } from '../suite-run.js';
import type { Backlog } from './backlog.js';
import type { Job } from './job.js';

export const quickMs = 10;
const mostAhead = 1024;

export function passedQuickly({ status, durationMs }: TestReport): boolean {
  return status === 'passed' && durationMs < quickMs;
}

/** The jobs that a worker has been given ahead, of one test each. */
export interface JobsAhead {
  tests: PlannedTest[];
  beginNext(): Batch;
  /** Puts those that have not begun back in the backlog. */
  giveBack(): void;
}

/** Chooses the jobs to give ahead. No other worker can have them meanwhile, so they are only a share. */
export class Lookahead {
  /** A quick test earns three more. A slow one halves it, since it may only have met a pause. */
  private earned = 0;

  constructor(
    private readonly backlog: Backlog,
    private readonly run: Pick<SuiteRun, 'durations' | 'workers'>,
    private readonly onChange: () => void,
  ) {}

  note(report: TestReport): void {
    this.earned = passedQuickly(report) ? Math.min(mostAhead, this.earned + 3) : this.earned >> 1;
  }

  /** Takes them out of the backlog, from its front. `workers` is how many have been started. */
  takeAfter(job: Job, workers: number): JobsAhead | undefined {
    const { backlog } = this;
    const share = backlog.count() / (2 * workers - 1);
    const limit = Math.min(this.earned, share);
    const taken: Job[] = [];
    if (!this.isPlain(job)) return undefined;
    while (taken.length + 1 <= limit) {
      const next = backlog.first(() => true);
      if (!next || !this.isPlain(next)) break;
      backlog.remove(next);
      taken.push(next);
    }
    return {
      tests: taken.flatMap(({ batches }) => batches.flat()),
      beginNext: () => taken.shift()?.batches.flat() ?? [],
      giveBack: () => {
        if (taken.length === 0) return;
        backlog.putBack(taken.splice(0));
        this.onChange();
      },
    };
  }

  /** One test, which waits for nothing, sets nothing off, and is not known to be slow. */
  private isPlain({ batches, signature }: Job): boolean {
    const [test, ...more] = batches.flat();
    if (!test || more.length > 0 || test.triggers.length > 0 || signature !== '') return false;
    return this.run.workers === 1 || (this.run.durations.get(test.key) ?? 0) < quickMs;
  }
}
