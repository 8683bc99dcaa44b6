import type { Member } from '../model/definitions.js';
import type { PlannedTest, TestGroup } from '../model/tests.js';
import type { Hold } from '../store/store.js';
import { claimFor, claimsAnything, leasedBy, personasOf, whyImpossible } from './claims.js';
import { unstarted, type Placement, type TestReport } from './outcomes.js';
import { SuiteError, type Requirements, type SuiteExecution, type SuiteRun } from './suite-run.js';
import { SuiteTracker } from './tracker.js';

/** A test's personas, or else the result that it is to have instead of running. */
export type Claimed = { personas: Record<string, Member> } | Pick<TestReport, 'status' | 'message'>;

/** What a runner with workers of its own calls, as it goes. */
export interface Supervisor {
  /** Aborted, with the reason in words, when the runner is to stop: Ctrl-C, `--bail`, a lost lease. */
  halted: AbortSignal;
  /** The next tests, in the order to start them. Without a queue the first call gives them all. */
  next(): Promise<PlannedTest[] | undefined>;
  start(id: string, worker: number): void;
  /** Waits for a test's locks and leases, which are then held until `released` aborts. */
  claim(test: Requirements, released: AbortSignal): Promise<Claimed>;
  /** Fails the suite for a reason that belongs to no one test. */
  blame(message: string): void;
  /** Halts the suite. A `Failure` then ends the run, with its own exit code. */
  fail(error: unknown): void;
  /** Wraps one start of the runner on these tests, so that a queue gets its results together with its errors. */
  asOneStep(work: () => Promise<void>, tests?: PlannedTest[]): Promise<void>;
  /** Takes a test's final result. A test that the runner skips needs no `start`. */
  end(id: string, report: TestReport): Promise<void>;
}

/**
 * Runs a suite whose runner does its own scheduling. `drive` resolves when the runner has ended, and
 * rejects with a `SuiteError` if that failed in a way that no test shows.
 */
export async function supervise(
  run: SuiteRun,
  drive: (supervisor: Supervisor) => Promise<void>,
): Promise<SuiteExecution> {
  const supervisor = new TestSupervisor(run);
  await drive(supervisor).catch((error: unknown) => supervisor.tracker.fail(error));
  return supervisor.finish();
}

class TestSupervisor implements Supervisor {
  readonly tracker: SuiteTracker;
  private readonly placements = new Map<string, Placement>();
  private readonly releases = new Set<() => void>();
  private readonly workers = new Set<number>();
  /** The groups of a run without a queue, until they are handed over. */
  private readonly waiting: TestGroup[];
  private pulled = Promise.resolve<TestGroup[]>([]);

  constructor(private readonly run: SuiteRun) {
    this.tracker = new SuiteTracker(run);
    this.waiting = Array.isArray(run.work) ? [...run.work] : [];
    for (const group of this.waiting) this.tracker.add(group);
  }

  get halted(): AbortSignal {
    return this.tracker.halted;
  }

  async next(): Promise<PlannedTest[] | undefined> {
    while (!this.halted.aborted) {
      // Shards may ask at once, and a queue serves one call at a time.
      const pulled = (this.pulled = this.pulled.then(() => this.pull()));
      const groups = [...this.waiting.splice(0), ...(await pulled)];
      if (groups.length === 0) break;
      const tests = groups.flat(2).filter((test) => this.mayRun(test));
      if (tests.length > 0) return tests;
    }
    return undefined;
  }

  start(id: string, worker: number): void {
    const { tracker, placements } = this;
    const test = tracker.openTest(id);
    if (!test || placements.has(id)) return;
    placements.set(id, { worker, startMs: tracker.elapsedMs });
    this.workers.add(worker);
    tracker.started(test, worker);
  }

  async claim(test: Requirements, released: AbortSignal): Promise<Claimed> {
    const { run, tracker } = this;
    const unmet = run.unmetNeedOf(test);
    if (unmet) return { status: 'blocked', message: unmet };
    const impossible = whyImpossible(test, run);
    if (impossible) return { status: 'failed', message: impossible };
    if (!claimsAnything(test)) return { personas: {} };
    const signal = AbortSignal.any([this.halted, released]);
    const hold = await this.acquire(test, signal);
    if (!hold || signal.aborted) {
      await hold?.release();
      return { status: 'not-run', message: String(this.halted.reason ?? 'its worker has gone') };
    }
    const listening = new AbortController();
    const release = (): void => {
      listening.abort();
      this.releases.delete(release);
      tracker.track(hold.release());
    };
    this.releases.add(release);
    released.addEventListener('abort', release, listening);
    hold.lost.addEventListener('abort', () => tracker.fail(hold.lost.reason), listening);
    return { personas: personasOf(test, leasedBy(hold, test, run)) };
  }

  blame(message: string): void {
    this.tracker.blame(message);
  }

  fail(error: unknown): void {
    this.tracker.fail(error);
  }

  asOneStep(work: () => Promise<void>, tests?: PlannedTest[]): Promise<void> {
    return this.tracker.asOneStep(work, tests);
  }

  async end(id: string, report: TestReport): Promise<void> {
    const test = this.testOf(id);
    if (!test) return;
    const placement = this.placements.get(id);
    if (placement) this.tracker.busyMs += report.durationMs;
    this.tracker.record(test, report, placement);
    const reason = this.halted.aborted ? undefined : await this.run.afterBatch?.([test]);
    if (reason) this.tracker.halt(reason);
  }

  finish(): Promise<SuiteExecution> {
    const { tracker } = this;
    const silence = unstarted('failed', 'the runner gave no result for it');
    for (const test of this.halted.aborted ? [] : tracker.openTests)
      tracker.record(test, silence, this.placements.get(test.id));
    for (const release of this.releases) release();
    return tracker.finish(this.workers.size, () => Promise.resolve([]));
  }

  private async pull(): Promise<TestGroup[]> {
    const { work } = this.run;
    if (Array.isArray(work) || this.halted.aborted) return [];
    const group = await work.next(this.halted).catch((error: unknown) => {
      if (!this.halted.aborted) this.tracker.fail(error);
    });
    if (group) this.tracker.add(group);
    return group ? [group] : [];
  }

  /** Records the outcome of a test that cannot run. */
  private mayRun(test: PlannedTest): boolean {
    const blocker = this.run.blockerOf(test);
    const impossible = whyImpossible(test, this.run);
    if (blocker) this.tracker.record(test, unstarted('blocked', blocker));
    else if (impossible) this.tracker.record(test, unstarted('failed', impossible));
    return !blocker && !impossible;
  }

  private testOf(id: string): PlannedTest | undefined {
    const test = this.tracker.openTest(id);
    const problem = `The runner told of ${id}, which is not planned or has a result already.`;
    if (!test) this.tracker.fail(new SuiteError(problem));
    return test;
  }

  /** Undefined only once the signal has aborted. */
  private acquire(test: Requirements, signal: AbortSignal): Promise<Hold | undefined> {
    const { store, emit } = this.run;
    const onWait = (holders: string): void => {
      // Waiting for this run's own tests is routine, so it is told only when none holds anything.
      if (this.releases.size > 0) return;
      emit({ type: 'notice', level: 'info', text: `${test.id} waits for ${holders}` });
    };
    return store
      .acquire(claimFor(`test ${test.id}`, test, this.run), { signal, onWait })
      .catch((error: unknown) => void (signal.aborted || this.tracker.fail(error)));
  }
}
