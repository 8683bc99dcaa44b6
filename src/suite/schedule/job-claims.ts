import type { Hold } from '../../store/store.js';
import { claimFor, leasedBy, type Leased } from '../claims.js';
import type { SuiteRun } from '../suite-run.js';
import { firstIdOf, type Job } from './job.js';

/** A job that has all its locks and leases. */
export interface ReadyJob {
  job: Job;
  hold?: Hold;
  leased: Leased;
}

export interface ClaimHooks {
  /** Aborted when no more jobs will start. */
  signal: AbortSignal;
  onWait(job: Job, holders: string): void;
  onChange(): void;
  onFailure(error: unknown): void;
}

/** Gets jobs their locks and leases in the background, so that waiting holds up no worker. */
export class JobClaims {
  /** By signature: a second job that wants the same things would only queue behind the first. */
  private readonly requests = new Map<string, 'unanswered' | 'waiting'>();
  private readonly pending = new Set<Promise<void>>();
  readonly ready: ReadyJob[] = [];

  constructor(
    private readonly run: SuiteRun,
    private readonly hooks: ClaimHooks,
  ) {}

  /** Claims to which the store has not yet said yes or "wait". */
  get unanswered(): number {
    return [...this.requests.values()].filter((state) => state === 'unanswered').length;
  }

  /** Jobs that have made a claim, and have not started. */
  get size(): number {
    return this.requests.size + this.ready.length;
  }

  /** Whether a job that has made a claim, and has not started, wants the same things as this job. */
  hasLike({ signature }: Job): boolean {
    return (
      this.requests.has(signature) || this.ready.some(({ job }) => job.signature === signature)
    );
  }

  claim(job: Job): void {
    const { run, hooks } = this;
    const { signal } = hooks;
    this.requests.set(job.signature, 'unanswered');
    const onWait = (holders: string): void => {
      this.requests.set(job.signature, 'waiting');
      hooks.onWait(job, holders);
      hooks.onChange();
    };
    const request = run.store
      .acquire(claimFor(`scenario ${firstIdOf(job)}`, job, run), { signal, onWait })
      .then(
        (hold) => void this.ready.push({ job, hold, leased: leasedBy(hold, job, run) }),
        (error: unknown) => (signal.aborted ? undefined : hooks.onFailure(error)),
      )
      .finally(() => {
        this.requests.delete(job.signature);
        this.pending.delete(request);
        hooks.onChange();
      });
    this.pending.add(request);
  }

  /** Undefined for a job that is not among the ready ones. */
  take(job: Job): ReadyJob | undefined {
    const index = this.ready.findIndex((ready) => ready.job === job);
    return index < 0 ? undefined : this.ready.splice(index, 1)[0];
  }

  /** Gives back what was granted and never used. Call it once the signal has aborted. */
  async close(): Promise<void> {
    await Promise.all(this.pending);
    for (const { hold } of this.ready.splice(0)) await hold?.release();
  }
}
