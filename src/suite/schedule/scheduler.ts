import { setMaxListeners } from 'node:events';
import type { PlannedTest } from '../../model/tests.js';
import { messageOf } from '../../model/failure.js';
import type { GroupSource, TestGroup } from '../feed.js';
import { SuiteError, type TestReport } from '../runner.js';
import { Admission, type Admitted } from './job-claims.js';
import { Backlog } from './backlog.js';
import { WorkerSlots, type Slot } from './worker-slots.js';
import { EventTracker } from './event-tracker.js';
import { OutcomeRecorder, unstarted, type Circumstances } from '../outcomes.js';
import type { Executed, Orders } from './orders.js';
import { Shifts } from './executor.js';
import { claimsAnything, firstIdOf, jobsOf, type Job } from './job.js';

/** Runs every test once, giving each idle worker the first work that it may take. */
export function schedule(orders: Orders): Promise<Executed> {
  return new Scheduler(orders).run();
}

class Scheduler {
  private readonly startedAt = performance.now();
  private readonly backlog = new Backlog();
  private readonly board = new EventTracker();
  private readonly crew: WorkerSlots;
  private readonly ledger: OutcomeRecorder;
  private readonly admission: Admission;
  private readonly shifts: Shifts;
  /** Aborted, with the reason in words, when nothing more may start. */
  private readonly halting = new AbortController();
  private readonly errors = new Set<string>();
  /** Work in hand that the end must wait for. */
  private readonly chores = new Set<Promise<void>>();
  private feed?: GroupSource;
  private pulling = false;
  private exclusiveRunning = false;
  private busyMs = 0;
  private thrown?: Error;
  private wake = (): void => {};

  constructor(private readonly orders: Orders) {
    const { suite, emit, machine } = orders;
    const onChange = (): void => this.wake();
    const onFailure = (error: unknown): void => this.fail(error);
    const { board } = this;
    setMaxListeners(0, this.halting.signal);
    this.crew = new WorkerSlots(orders.workers, {
      startWorker: (index) => orders.startWorker(index),
      onChange,
      onFailure,
    });
    this.ledger = new OutcomeRecorder(suite, emit, (parcel, outcomes) => {
      if (!Array.isArray(orders.work)) this.track(orders.work.settle(parcel, outcomes));
    });
    this.admission = new Admission({
      store: orders.store,
      membersOf: (pool) => orders.membersOf(pool),
      signal: this.halting.signal,
      onWait: (unit, holders) => this.tellOfWait(unit, holders),
      onChange,
      onFailure,
    });
    this.shifts = new Shifts({
      board,
      isHalted: () => this.halted,
      now: () => Math.round(performance.now() - this.startedAt),
      onStart: ({ id, name }, slot) =>
        emit({ type: 'test-started', suite, id, name, worker: slot.index }),
      onReport: (test, report, where) => this.record(test, report, where && { ...where, machine }),
      onChange,
    });
  }

  async run(): Promise<Executed> {
    const { work, signal } = this.orders;
    const interrupt = (): void => this.halt('the run was interrupted');
    signal.addEventListener('abort', interrupt);
    if (signal.aborted) interrupt();
    if (Array.isArray(work)) this.takeOn(work);
    else this.feed = work;
    for (;;) {
      const woken = new Promise<void>((resolve) => (this.wake = resolve));
      if (!this.halted) await this.dispatch().catch((error: unknown) => this.fail(error));
      if (this.chores.size === 0 && (this.halted || (!this.feed && this.ledger.openParcels === 0)))
        break;
      await woken;
    }
    signal.removeEventListener('abort', interrupt);
    return this.finish();
  }

  private get halted(): boolean {
    return this.halting.signal.aborted;
  }

  private async finish(): Promise<Executed> {
    const elapsedMs = performance.now() - this.startedAt;
    this.halt('the suite ended');
    const report = unstarted('not-run', String(this.halting.signal.reason));
    for (const test of this.ledger.openTests) this.ledger.record(test, report);
    const [stopErrors] = await Promise.all([
      this.crew.stop(),
      this.admission.close(),
      ...this.chores,
    ]);
    const workers = this.crew.used;
    return {
      outcomes: this.ledger.outcomes,
      errors: [...new Set([...this.errors, ...stopErrors])],
      workers,
      busy: Math.min(1, Number((this.busyMs / (workers * elapsedMs || 1)).toFixed(3))),
      thrown: this.thrown,
    };
  }

  private takeOn(parcels: TestGroup[]): void {
    for (const parcel of parcels) this.ledger.takeOn(parcel);
    const batches = parcels.flat();
    this.board.add(batches.flat());
    for (const test of batches.flat()) {
      const blocker = this.orders.blockerOf(test);
      if (blocker) this.record(test, unstarted('blocked', blocker));
    }
    const isOpen = (test: PlannedTest): boolean => this.ledger.isOpen(test);
    const bases = batches.filter((batch) =>
      batch.every((test) => isOpen(test) && test.on.length === 0),
    );
    const units = jobsOf(bases, (test) => this.board.sidesOf(test).filter(isOpen)).filter(
      (unit) => {
        const refusal = unit.uses.length > 0 ? this.admission.refusalOf(unit) : undefined;
        if (refusal)
          for (const test of unit.batches.flat()) this.record(test, unstarted('failed', refusal));
        return !refusal;
      },
    );
    this.backlog.add(units);
  }

  private async dispatch(): Promise<void> {
    const { admission, backlog, crew, shifts } = this;
    for (let [slot] = crew.inState('idle'); slot && !this.halted; [slot] = crew.inState('idle')) {
      if (!(await this.employ(slot))) break;
    }
    if (this.halted) return;
    const unblocked = backlog.count((unit) => !admission.isQueued(unit));
    crew.growFor(unblocked + admission.size + shifts.offers.length + this.board.waitingCount);
    const free = crew.inState('empty', 'starting', 'idle').length;
    const hungry = free > unblocked + admission.asking + admission.admitted.length;
    // Work that waits for a lock here could have run on another machine, so little of it is taken.
    if (hungry && this.ledger.openParcels < 2 * this.orders.workers) this.pull();
  }

  /** Finds the idle slot something to do, or asks the store on its behalf. False if nothing fits. */
  private async employ(slot: Slot): Promise<boolean> {
    const { admission, backlog, crew, shifts } = this;
    const offer = shifts.offers.shift();
    if (offer) return this.occupy(slot, () => shifts.take(slot, offer));
    if (this.exclusiveRunning) return false;
    const quiet = crew.inState('busy').length === 0;
    const waitingUnits = admission.admitted.map(({ unit }) => unit);
    // An exclusive unit that has its locks must not sit on them while others keep starting.
    if (!quiet && waitingUnits.some((unit) => unit.exclusive)) return false;
    const eligible = (unit: Job): boolean =>
      !admission.isQueued(unit) && (quiet || !unit.exclusive);
    const spare = crew.inState('idle').length > admission.asking;
    const { firstAllowed } = this.orders.runner;
    let unit = waitingUnits[0] ?? (spare ? backlog.first(eligible) : undefined);
    if (unit && firstAllowed) {
      const candidates = [...waitingUnits, ...(spare ? backlog.all(eligible) : [])];
      const id = await firstAllowed(candidates.map(firstIdOf), [...shifts.runningIds]);
      // As under cucumber-js, a rule that allows nothing while nothing runs is overruled.
      unit =
        candidates.find((candidate) => firstIdOf(candidate) === id) ?? (quiet ? unit : undefined);
    }
    if (!unit || this.halted) return false;
    const index = admission.admitted.findIndex((admitted) => admitted.unit === unit);
    if (index < 0) backlog.remove(unit);
    if (index < 0 && claimsAnything(unit)) {
      admission.ask(unit);
      return true;
    }
    const [admitted = { unit, seats: new Map() }] =
      index < 0 ? [] : admission.admitted.splice(index, 1);
    this.exclusiveRunning = unit.exclusive;
    return this.occupy(slot, () => this.runUnit(slot, admitted));
  }

  private async runUnit(slot: Slot, { unit, hold, seats }: Admitted): Promise<void> {
    const { orders } = this;
    const signal = hold ? AbortSignal.any([orders.signal, hold.lost]) : orders.signal;
    const alone = unit.exclusive || orders.runner.firstAllowed !== undefined;
    try {
      for (const batch of unit.batches) {
        const worker = slot.worker?.alive ? slot.worker : await this.crew.workerOf(slot);
        if (!worker || this.halted || signal.aborted) break;
        await this.shifts.run(slot, batch, { seats, personas: {}, alone, signal });
        const reason = signal.aborted ? undefined : await orders.afterBatch?.(batch);
        if (reason) this.halt(reason);
      }
    } finally {
      if (hold?.lost.aborted) this.fail(hold.lost.reason);
      await hold?.release();
      if (unit.exclusive) this.exclusiveRunning = false;
    }
  }

  private occupy(slot: Slot, work: () => Promise<void>): true {
    const started = performance.now();
    slot.state = 'busy';
    // A failure is registered before the slot is freed, so that nothing starts after it.
    const done = work().catch((error: unknown) => this.fail(error));
    this.track(
      done.then(() => {
        this.busyMs += performance.now() - started;
        slot.state = 'idle';
      }),
    );
    return true;
  }

  /** Waiting for this run's own scenarios is routine, so it is told only when a worker idles. */
  private tellOfWait(unit: Job, holders: string): void {
    if (this.crew.inState('busy').length > 0) return;
    this.orders.emit({
      type: 'notice',
      level: 'info',
      text: `${firstIdOf(unit)} waits for ${holders}`,
    });
  }

  private pull(): void {
    if (!this.feed || this.pulling) return;
    this.pulling = true;
    const pulled = this.feed.next(this.halting.signal).then(
      (parcel) => {
        if (parcel) this.takeOn([parcel]);
        else this.feed = undefined;
        this.pulling = false;
      },
      (error: unknown) => (this.halted ? undefined : this.fail(error)),
    );
    this.track(pulled);
  }

  private track(work: Promise<void>): void {
    const chore = work
      .catch((error: unknown) => this.fail(error))
      .then(() => {
        this.chores.delete(chore);
        this.wake();
      });
    this.chores.add(chore);
  }

  private record(test: PlannedTest, report: TestReport, circumstances?: Circumstances): void {
    this.ledger.record(test, report, circumstances);
    if (report.status === 'failed' && this.orders.bail)
      this.halt(`--bail stopped the suite at ${test.id}`);
    if (report.status === 'not-run') return;
    for (const { side, status, message } of this.board.settle(test, report.status)) {
      // A base that was cut short says nothing about whether it would have triggered.
      if (status === 'blocked' || !this.halted) this.record(side, unstarted(status, message));
    }
  }

  private fail(error: unknown): void {
    if (error instanceof SuiteError) this.errors.add(error.message);
    else this.thrown ??= error instanceof Error ? error : new Error(messageOf(error));
    this.halt('the suite could not go on');
  }

  private halt(reason: string): void {
    this.halting.abort(reason);
    this.wake();
  }
}
