import { setMaxListeners } from 'node:events';
import { messageOf } from '../model/failure.js';
import { resultsOf, type Outcome, type PlannedTest, type TestGroup } from '../model/tests.js';
import { passes } from '../model/verdict.js';
import { outcomeOf, unstarted, type Placement, type TestReport } from './outcomes.js';
import { SuiteError, type SuiteExecution, type SuiteRun } from './suite-run.js';

interface OpenGroup {
  group: TestGroup;
  size: number;
  outcomes: Outcome[];
}

/** The state of a running suite. It gives each test exactly one outcome, whoever does the scheduling. */
export class SuiteTracker {
  private readonly startedAt = performance.now();
  private readonly outcomes = new Map<string, Outcome>();
  private readonly open = new Map<string, { test: PlannedTest; owner: OpenGroup }>();
  private readonly halting = new AbortController();
  private readonly errors = new Set<string>();
  private readonly pending = new Set<Promise<void>>();
  /** By the id of each test in an `asOneStep`: that step's groups whose tests have all ended. */
  private readonly heldBack = new Map<string, OpenGroup[]>();
  private thrown?: Error;
  /** How many groups have a test without an outcome. */
  openGroups = 0;
  /** The workers' time that went into tests. */
  busyMs = 0;

  /** `onChange` is called when the suite halts, and when tracked work ends. */
  constructor(
    private readonly run: SuiteRun,
    private readonly onChange: () => void = () => {},
  ) {
    setMaxListeners(0, this.halting.signal);
    run.signal.addEventListener('abort', this.interrupt);
    if (run.signal.aborted) this.interrupt();
  }

  /** Aborted, with the reason in words, when no more tests may start. */
  get halted(): AbortSignal {
    return this.halting.signal;
  }

  get hasPendingWork(): boolean {
    return this.pending.size > 0;
  }

  get elapsedMs(): number {
    return Math.round(performance.now() - this.startedAt);
  }

  /** The test, if it was added and has no outcome yet. */
  openTest(id: string): PlannedTest | undefined {
    return this.open.get(id)?.test;
  }

  get openTests(): PlannedTest[] {
    return [...this.open.values()].map(({ test }) => test);
  }

  add(group: TestGroup): void {
    const tests = group.flat();
    const owner = { group, size: tests.length, outcomes: [] };
    for (const test of tests) this.open.set(test.id, { test, owner });
    this.openGroups++;
  }

  started({ id, name }: PlannedTest, worker: number): void {
    this.run.emit({ type: 'test-started', suite: this.run.suite, id, name, worker });
  }

  /** Only the first report on a test counts. `placement` is left out for one that never started. */
  record(test: PlannedTest, report: TestReport, placement?: Placement): void {
    const { suite, emit, machine, bail } = this.run;
    const owner = this.open.get(test.id)?.owner;
    if (!owner) return;
    this.open.delete(test.id);
    const outcome = outcomeOf(test, report, placement && { ...placement, machine });
    this.outcomes.set(test.id, outcome);
    emit({ type: 'test-finished', suite, id: test.id, results: resultsOf(outcome) });
    if (owner.outcomes.push(outcome) === owner.size) {
      this.openGroups--;
      const step = this.heldBack.get(test.id);
      if (step) step.push(owner);
      else if (!Array.isArray(this.run.work)) this.track(this.settle(owner));
    }
    if (report.status === 'failed' && bail) this.halt(`--bail stopped the suite at ${test.id}`);
  }

  /**
   * For one start of a runner, which tells of errors outside any test only at its end. The results
   * reach a queue after `work`, with those errors. If the suite halts first, its passes prove too little.
   */
  async asOneStep(work: () => Promise<void>, tests: PlannedTest[] = this.openTests): Promise<void> {
    const ended: OpenGroup[] = [];
    for (const { id } of tests) this.heldBack.set(id, ended);
    await work().catch((error: unknown) => this.fail(error));
    for (const { id } of tests) this.heldBack.delete(id);
    const isWhole = !this.halted.aborted;
    for (const { group, outcomes } of ended)
      await this.settle({ group, outcomes: outcomes.filter((one) => isWhole || !passes(one)) });
  }

  /** Makes the suite's end wait for the work, and fail if it does. */
  track(work: Promise<void>): void {
    const tracked = work
      .catch((error: unknown) => this.fail(error))
      .then(() => {
        this.pending.delete(tracked);
        this.onChange();
      });
    this.pending.add(tracked);
  }

  /** Fails the suite, and lets it go on. */
  blame(message: string): void {
    this.errors.add(message);
  }

  fail(error: unknown): void {
    if (error instanceof SuiteError) this.errors.add(error.message);
    else this.thrown ??= error instanceof Error ? error : new Error(messageOf(error));
    this.halt('the suite could not go on');
  }

  halt(reason: string): void {
    this.halting.abort(reason);
    this.onChange();
  }

  /** Marks what is left as not run. `stop` then ends the workers, and returns what went wrong. */
  async finish(workers: number, stop: () => Promise<string[]>): Promise<SuiteExecution> {
    const { elapsedMs } = this;
    this.run.signal.removeEventListener('abort', this.interrupt);
    this.halt('the suite ended');
    const report = unstarted('not-run', String(this.halted.reason));
    for (const test of this.openTests) this.record(test, report);
    const [stopErrors] = await Promise.all([stop(), ...this.pending]);
    return {
      outcomes: this.outcomes,
      errors: [...new Set([...this.errors, ...stopErrors])],
      workers,
      busy: Math.min(1, Number((this.busyMs / (workers * elapsedMs || 1)).toFixed(3))),
      thrown: this.thrown,
    };
  }

  private async settle({ group, outcomes }: Pick<OpenGroup, 'group' | 'outcomes'>): Promise<void> {
    const { work } = this.run;
    if (!Array.isArray(work)) await work.settle(group, outcomes, [...this.errors]);
  }

  private readonly interrupt = (): void => this.halt('the run was interrupted');
}
