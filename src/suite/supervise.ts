import type { Member } from '../model/definitions.js';
import type { PlannedTest, TestGroup } from '../model/tests.js';
import type { Hold } from '../store/store.js';
import {
  claimFor,
  claimsAnything,
  leasedBy,
  memberIdsOf,
  personasOf,
  whyImpossible,
} from './claims.js';
import { unstarted, type Placement, type TestReport } from './outcomes.js';
import { SuiteError, type SuiteExecution, type SuiteRun } from './suite-run.js';
import { SuiteTracker } from './tracker.js';

/** What a runner with workers of its own calls, as it goes. */
export interface Supervisor {
  /** Aborted, with the reason in words, when the runner is to stop: Ctrl-C, `--bail`, a lost lease. */
  halted: AbortSignal;
  /** The next tests, in the order to start them. Without a queue the first call gives them all. */
  next(): Promise<PlannedTest[] | undefined>;
  /**
   * Waits for a test's locks and leases, and returns its personas. Undefined means that it must not
   * run, because the suite has halted or its worker has gone. They are held, through any retries,
   * until `end` or until `workerGone` aborts.
   */
  begin(
    id: string,
    worker: number,
    workerGone: AbortSignal,
  ): Promise<Record<string, Member> | undefined>;
  /** Takes a test's final result. A test that the runner skips needs no `begin`. */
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

interface Begun {
  placement: Placement;
  personas: Record<string, Member>;
  /** Undefined once its locks and leases have been given back. */
  release?: () => Promise<void>;
}

class TestSupervisor implements Supervisor {
  readonly tracker: SuiteTracker;
  private readonly begun = new Map<string, Begun>();
  private readonly workers = new Set<number>();
  /** The groups of a run without a queue, until they are handed over. */
  private readonly waiting: TestGroup[];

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
      const groups = [...this.waiting.splice(0), ...(await this.pull())];
      if (groups.length === 0) break;
      const tests = groups.flat(2).filter((test) => this.mayRun(test));
      if (tests.length > 0) return tests;
    }
    return undefined;
  }

  async begin(
    id: string,
    worker: number,
    workerGone: AbortSignal,
  ): ReturnType<Supervisor['begin']> {
    const { run, tracker } = this;
    const test = this.testOf(id);
    if (!test || this.halted.aborted) return undefined;
    const earlier = this.begun.get(id);
    if (earlier?.release) return earlier.personas;
    const signal = AbortSignal.any([this.halted, workerGone]);
    const hold = claimsAnything(test) ? await this.acquire(test, signal) : undefined;
    if (signal.aborted) return void (await hold?.release());
    const personas = hold ? personasOf(test, leasedBy(hold, test, run)) : {};
    const placement = { worker, startMs: tracker.elapsedMs, members: memberIdsOf(personas) };
    const begun: Begun = { placement, personas };
    const listening = new AbortController();
    begun.release = async () => {
      begun.release = undefined;
      listening.abort();
      tracker.busyMs += tracker.elapsedMs - placement.startMs;
      if (hold?.lost.aborted) tracker.fail(hold.lost.reason);
      await hold?.release();
    };
    const onGone = (): void => tracker.track(begun.release?.() ?? Promise.resolve());
    workerGone.addEventListener('abort', onGone, listening);
    hold?.lost.addEventListener('abort', () => tracker.fail(hold.lost.reason), listening);
    this.begun.set(id, begun);
    this.workers.add(worker);
    if (!earlier) tracker.started(test, worker);
    return personas;
  }

  async end(id: string, report: TestReport): Promise<void> {
    const test = this.testOf(id);
    if (!test) return;
    const begun = this.begun.get(id);
    this.tracker.record(test, report, begun?.placement);
    await begun?.release?.();
    const reason = this.halted.aborted ? undefined : await this.run.afterBatch?.([test]);
    if (reason) this.tracker.halt(reason);
  }

  async finish(): Promise<SuiteExecution> {
    const { tracker } = this;
    const silence = unstarted('failed', 'the runner gave no result for it');
    for (const test of this.halted.aborted ? [] : tracker.openTests)
      tracker.record(test, silence, this.begun.get(test.id)?.placement);
    for (const { release } of this.begun.values()) await release?.();
    return tracker.finish(this.workers.size, () => Promise.resolve([]));
  }

  private async pull(): Promise<TestGroup[]> {
    const { work } = this.run;
    if (Array.isArray(work)) return [];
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
  private acquire(test: PlannedTest, signal: AbortSignal): Promise<Hold | undefined> {
    const { store, emit } = this.run;
    const onWait = (holders: string): void => {
      // Waiting for this run's own tests is routine, so it is told only when none is running.
      if ([...this.begun.values()].some(({ release }) => release)) return;
      emit({ type: 'notice', level: 'info', text: `${test.id} waits for ${holders}` });
    };
    return store
      .acquire(claimFor(`test ${test.id}`, test, this.run), { signal, onWait })
      .catch((error: unknown) => void (signal.aborted || this.tracker.fail(error)));
  }
}
