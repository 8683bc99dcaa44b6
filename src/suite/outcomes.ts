import type { TestResult } from '../model/results.js';
import type { Outcome, PlannedTest } from '../model/tests.js';

/** What a runner knows of a test's outcome. `outcomeOf` adds the rest, to `cases` as well. */
export type TestReport = Pick<
  Outcome,
  | 'status'
  | 'durationMs'
  | 'attempts'
  | 'message'
  | 'snippets'
  | 'log'
  | 'cases'
  | 'stepFiles'
  | 'output'
  | 'attachments'
  | 'members'
  | 'isPartial'
  | 'hasOnly'
>;

/** Where and when a test ran. */
export type Placement = Pick<TestResult, 'worker' | 'startMs' | 'members' | 'machine'>;

export function outcomeOf(
  { id, key, name, file, line }: PlannedTest,
  report: TestReport,
  placement: Placement = { worker: null },
): Outcome {
  const outcome: Outcome = { id, key, name, ...report, ...placement, file, line };
  if (!report.cases) return outcome;
  // A file's tests are laid end to end from its start, which is all that a report tells.
  let startMs = placement.startMs;
  outcome.cases = report.cases.map((result) => {
    const placed = { ...result, ...placement, startMs };
    if (startMs !== undefined) startMs += result.durationMs;
    return placed;
  });
  return outcome;
}

/** The report on a test that never started. */
export function unstarted(status: TestReport['status'], message: string): TestReport {
  return { status, durationMs: 0, attempts: 0, message };
}

/** One outcome for each test. Those that have none are `not-run`, for the reason given. */
export function outcomesFor(
  tests: PlannedTest[],
  known: ReadonlyMap<string, Outcome>,
  why: string,
): Outcome[] {
  return tests.map((test) => known.get(test.id) ?? outcomeOf(test, unstarted('not-run', why)));
}
