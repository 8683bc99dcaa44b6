import type { Emit } from '../model/events.js';
import type { TestResult } from '../model/results.js';
import { resultsOf, type Outcome, type PlannedTest } from '../model/tests.js';
import type { TestGroup } from './feed.js';
import type { TestReport } from './runner.js';

/** Where and when a test ran. */
export type Circumstances = Pick<TestResult, 'worker' | 'startMs' | 'members' | 'machine'>;

interface Account {
  parcel: TestGroup;
  size: number;
  outcomes: Outcome[];
}

/** Gives each test that was taken on exactly one outcome, and says when a parcel is complete. */
export class OutcomeRecorder {
  readonly outcomes = new Map<string, Outcome>();
  private readonly open = new Map<string, { test: PlannedTest; account: Account }>();
  private parcels = 0;

  constructor(
    private readonly suite: string,
    private readonly emit: Emit,
    private readonly onComplete: (parcel: TestGroup, outcomes: Outcome[]) => void,
  ) {}

  get openParcels(): number {
    return this.parcels;
  }

  get openTests(): PlannedTest[] {
    return [...this.open.values()].map(({ test }) => test);
  }

  isOpen(test: PlannedTest): boolean {
    return this.open.has(test.id);
  }

  takeOn(parcel: TestGroup): void {
    const tests = parcel.flat();
    const account = { parcel, size: tests.length, outcomes: [] };
    for (const test of tests) this.open.set(test.id, { test, account });
    this.parcels++;
  }

  record(
    test: PlannedTest,
    report: TestReport,
    circumstances: Circumstances = { worker: null },
  ): void {
    const account = this.open.get(test.id)?.account;
    if (!account) return;
    this.open.delete(test.id);
    const outcome = outcomeOf(test, report, circumstances);
    this.outcomes.set(test.id, outcome);
    this.emit({
      type: 'test-finished',
      suite: this.suite,
      id: test.id,
      results: resultsOf(outcome),
    });
    if (account.outcomes.push(outcome) < account.size) return;
    this.parcels--;
    this.onComplete(account.parcel, account.outcomes);
  }
}

export function outcomeOf(
  { id, key, name, file, line }: PlannedTest,
  report: TestReport,
  circumstances: Circumstances = { worker: null },
): Outcome {
  const outcome: Outcome = { id, key, name, ...report, ...circumstances, file, line };
  if (!report.cases) return outcome;
  // A file's tests are laid end to end from its start, which is all that a report tells.
  let startMs = circumstances.startMs;
  outcome.cases = report.cases.map((result) => {
    const placed = { ...result, ...circumstances, startMs };
    if (startMs !== undefined) startMs += result.durationMs;
    return placed;
  });
  return outcome;
}

/** The report on a test that never started. */
export function unstarted(status: TestReport['status'], message: string): TestReport {
  return { status, durationMs: 0, attempts: 0, message };
}
