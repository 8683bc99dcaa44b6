import type { PlannedTest, TestGroup } from '../../model/tests.js';
import { whyImpossible } from '../claims.js';
import { unstarted, type Placement, type TestReport } from '../outcomes.js';
import type { GroupSource, SuiteExecution, SuiteRun } from '../suite-run.js';
import { SuiteTracker } from '../tracker.js';
import { Backlog } from './backlog.js';
import { EventTracker } from './event-tracker.js';
import { Executor } from './executor.js';
import { JobClaims, type ReadyJob } from './job-claims.js';
import { firstIdOf, jobsOf, type Job } from './job.js';
import { nextWork, type NextWork, type SchedulerView } from './next-work.js';
import { WorkerSlots, type Slot } from './worker-slots.js';
import type { WorkerSource } from './worker.js';
import { Workload } from './workload.js';

/** Runs every test once, giving each idle worker the first work that it may take. */
export function schedule(run: SuiteRun, source: WorkerSource): Promise<SuiteExecution> {
  return new Scheduler(run, source).runToEnd();
}

class Scheduler {
  private wake = (): void => {};
  private readonly backlog = new Backlog();
  private readonly events = new EventTracker();
  private readonly tracker: SuiteTracker;
  private readonly slots: WorkerSlots;
  private readonly claims: JobClaims;
  private readonly executor: Executor;
  private readonly workload?: Workload;
  /** Set while other machines may still have work for this one. */
  private queue?: GroupSource;
  private pulling = false;
  private exclusiveRunning = false;

  constructor(
    private readonly run: SuiteRun,
    private readonly source: WorkerSource,
  ) {
    const onChange = (): void => this.wake();
    const tracker = (this.tracker = new SuiteTracker(run, onChange));
    const onFailure = (error: unknown): void => tracker.fail(error);
    // Under a queue nobody knows how much work will come here, so workers start without weighing their cost.
    if (source.loadsCode && Array.isArray(run.work)) this.workload = new Workload(run.estimate);
    this.slots = new WorkerSlots(
      run.workers,
      { startWorker: (index) => source.startWorker(index), onChange, onFailure },
      this.workload && { workload: this.workload, loadMs: run.loadMs },
    );
    this.claims = new JobClaims(run, {
      signal: tracker.halted,
      onWait: (job, holders) => this.tellOfWait(job, holders),
      onChange,
      onFailure,
    });
    this.executor = new Executor({
      events: this.events,
      tracker,
      onStart: (test) => this.workload?.start(test),
      onReport: (...args) => this.record(...args),
      onChange,
    });
  }

  async runToEnd(): Promise<SuiteExecution> {
    const { tracker, slots, claims } = this;
    const { work } = this.run;
    if (Array.isArray(work)) this.add(work);
    else this.queue = work;
    for (;;) {
      const woken = new Promise<void>((resolve) => (this.wake = resolve));
      if (!this.halted) await this.dispatch().catch((error: unknown) => tracker.fail(error));
      const allRecorded = !this.queue && tracker.openGroups === 0;
      if (!tracker.hasPendingWork && (this.halted || allRecorded)) break;
      await woken;
    }
    const execution = await tracker.finish(slots.used, async () => {
      const [errors] = await Promise.all([slots.stop(), claims.close()]);
      return errors;
    });
    return { ...execution, loadMs: slots.loadMs };
  }

  private get halted(): boolean {
    return this.tracker.halted.aborted;
  }

  /** Puts groups in the backlog, but for the tests that can never start. */
  private add(groups: TestGroup[]): void {
    for (const group of groups) this.tracker.add(group);
    const batches = groups.flat();
    this.events.add(batches.flat());
    for (const test of batches.flat()) {
      this.workload?.add(test);
      const blocker = this.run.blockerOf(test);
      if (blocker) this.record(test, unstarted('blocked', blocker));
    }
    const isOpen = ({ id }: PlannedTest): boolean => this.tracker.openTest(id) !== undefined;
    const bases = batches.filter((batch) =>
      batch.every((test) => isOpen(test) && test.on.length === 0),
    );
    const jobs = jobsOf(bases, (test) => this.events.sidesOf(test).filter(isOpen));
    this.backlog.add(
      jobs.filter((job) => {
        const why = whyImpossible(job, this.run);
        if (why) for (const test of job.batches.flat()) this.record(test, unstarted('failed', why));
        return !why;
      }),
    );
  }

  /** Gives work to idle workers, then starts more workers and pulls more work as needed. */
  private async dispatch(): Promise<void> {
    const { claims, backlog, slots, executor } = this;
    for (let [slot] = slots.inState('idle'); slot && !this.halted; [slot] = slots.inState('idle')) {
      const view = this.view();
      let work = nextWork(view);
      if (work.kind === 'ask-rule') {
        const [ids, running] = [work.candidates.map(firstIdOf), [...executor.runningIds]];
        work = nextWork(view, { allowed: await this.source.firstAllowed?.(ids, running) });
      }
      if (work.kind === 'wait' || this.halted) break;
      this.start(work, slot);
    }
    if (this.halted) return;
    const startable = backlog.count((job) => !claims.hasLike(job));
    slots.growFor(startable + claims.size + executor.triggered.length + this.events.waitingCount);
    const free = slots.inState('empty', 'starting', 'idle').length;
    const lacksWork = free > startable + claims.unanswered + claims.ready.length;
    // Work that waits for a lock here could have run on another machine, so little of it is taken.
    if (lacksWork && this.tracker.openGroups < 2 * this.run.workers) this.pull();
  }

  private view(): SchedulerView {
    const { claims, slots } = this;
    return {
      triggeredSides: this.executor.triggered.length,
      exclusiveRunning: this.exclusiveRunning,
      busyWorkers: slots.inState('busy').length,
      idleWorkers: slots.inState('idle').length,
      ready: claims.ready.map(({ job }) => job),
      unansweredClaims: claims.unanswered,
      isBehindItsLike: (job) => claims.hasLike(job),
      backlog: this.backlog,
      hasRule: this.source.firstAllowed !== undefined,
    };
  }

  private start(work: NextWork, slot: Slot): void {
    const { claims, backlog, executor } = this;
    if (work.kind === 'run-side') {
      const side = executor.triggered.shift();
      if (side) this.occupy(slot, () => executor.take(slot, side));
    } else if (work.kind === 'claim') {
      backlog.remove(work.job);
      claims.claim(work.job);
    } else if (work.kind === 'run-job') {
      const { job } = work;
      const ready = claims.take(job);
      if (!ready) backlog.remove(job);
      this.exclusiveRunning = job.exclusive;
      this.occupy(slot, () => this.runJob(slot, ready ?? { job, leased: new Map() }));
    }
  }

  private async runJob(slot: Slot, { job, hold, leased }: ReadyJob): Promise<void> {
    const { run, tracker } = this;
    const signal = hold ? AbortSignal.any([run.signal, hold.lost]) : run.signal;
    const keepsSides =
      job.exclusive || run.hasCopies === true || this.source.firstAllowed !== undefined;
    try {
      for (const batch of job.batches) {
        const worker = slot.worker?.alive ? slot.worker : await this.slots.workerOf(slot);
        if (!worker || this.halted || signal.aborted) break;
        const context = { leased, personas: {}, keepsSides, signal };
        await this.executor.run(slot, batch, context);
        const reason = signal.aborted ? undefined : await run.afterBatch?.(batch);
        if (reason) tracker.halt(reason);
      }
    } finally {
      if (hold?.lost.aborted) tracker.fail(hold.lost.reason);
      await hold?.release();
      if (job.exclusive) this.exclusiveRunning = false;
    }
  }

  private occupy(slot: Slot, work: () => Promise<void>): void {
    const { tracker } = this;
    const started = performance.now();
    slot.state = 'busy';
    // A failure is registered before the slot is freed, so that nothing starts after it.
    const done = work().catch((error: unknown) => tracker.fail(error));
    tracker.track(
      done.then(() => {
        tracker.busyMs += performance.now() - started;
        slot.state = 'idle';
      }),
    );
  }

  /** Waiting for this run's own tests is routine, so it is told only when none is running. */
  private tellOfWait(job: Job, holders: string): void {
    if (this.slots.inState('busy').length > 0) return;
    this.run.emit({
      type: 'notice',
      level: 'info',
      text: `${firstIdOf(job)} waits for ${holders}`,
    });
  }

  private pull(): void {
    if (!this.queue || this.pulling) return;
    this.pulling = true;
    const pulled = this.queue.next(this.tracker.halted).then(
      (group) => {
        if (group) this.add([group]);
        else this.queue = undefined;
        this.pulling = false;
      },
      (error: unknown) => (this.halted ? undefined : this.tracker.fail(error)),
    );
    this.tracker.track(pulled);
  }

  /** Also records the side scenarios that nothing can trigger any more. */
  private record(test: PlannedTest, report: TestReport, placement?: Placement): void {
    this.workload?.end(test);
    this.tracker.record(test, report, placement);
    if (report.status === 'not-run') return;
    for (const { side, status, message } of this.events.settle(test, report.status)) {
      // A base that was cut short says nothing about whether it would have triggered.
      if (status === 'blocked' || !this.halted) this.record(side, unstarted(status, message));
    }
  }
}
