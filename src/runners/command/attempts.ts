import type { TestResult } from '../../model/results.js';
import type { PlannedTest } from '../../model/tests.js';
import type { TestReport } from '../../suite/outcomes.js';
import { fails, type Judgement } from './judge.js';

/** Runs the command on some tests. Undefined if it was interrupted. */
export type RunAttempt = (
  tests: PlannedTest[],
  attempt: number,
) => Promise<Judgement[] | undefined>;

/** Runs a batch, then what failed in it up to `retry` more times. One report for each test. */
export async function runWithRetries(
  tests: PlannedTest[],
  retry: number,
  attempt: RunAttempt,
): Promise<TestReport[]> {
  const histories = new Map(tests.map((test): [PlannedTest, Judgement[]] => [test, []]));
  let batches = [tests];
  for (let number = 1; number <= retry + 1 && batches.length > 0; number++) {
    const next: PlannedTest[][] = [];
    for (const batch of batches) {
      const judgements = (await attempt(batch, number)) ?? [];
      for (const judgement of judgements) histories.get(judgement.test)?.push(judgement);
      next.push(...toRetry(judgements));
    }
    batches = next;
  }
  const all = [...histories.values()];
  // Once a file has failed on its own, it accounts for the failure of the batch that it was in.
  const culpritFound = all.some(([, second]) => second && fails(second));
  return tests.map((test) => reportOf(test, histories.get(test) ?? [], culpritFound));
}

/** Files that failed only because their batch did are retried one at a time, to find the one to blame. */
function toRetry(judgements: Judgement[]): PlannedTest[][] {
  if (!judgements.some(fails)) return [];
  // A runner that stops at its first failure reports the files after it as skipped.
  const again = judgements.filter(
    (one) => fails(one) || one.skipped || one.empty || allSkipped(one.cases),
  );
  const singly = again.filter(({ byAssociation }) => byAssociation).map(({ test }) => [test]);
  const together = again.filter(({ byAssociation }) => !byAssociation).map(({ test }) => test);
  return together.length > 0 ? [together, ...singly] : singly;
}

function reportOf(test: PlannedTest, history: Judgement[], culpritFound: boolean): TestReport {
  const last = history.at(-1);
  if (!last)
    return {
      status: 'not-run',
      durationMs: 0,
      attempts: 0,
      message: 'The command was interrupted.',
    };
  const attempts = history.length;
  const setbacks = history
    .slice(0, -1)
    .filter((judgement) => fails(judgement) && !(judgement.byAssociation && culpritFound));
  const cases = withFlakes(last.cases, history.slice(0, -1), attempts);
  const flaky = setbacks.length > 0 || cases.some(({ status }) => status === 'flaky');
  const status = fails(last)
    ? 'failed'
    : flaky
      ? 'flaky'
      : allSkipped(cases) || last.skipped || last.empty
        ? 'skipped'
        : 'passed';
  const cause = fails(last) ? last : setbacks.at(-1);
  const message =
    cause?.fault ?? cause?.cases.find(({ status }) => status === 'failed')?.message ?? last.skipped;
  const report = {
    status,
    durationMs: history.reduce((sum, { durationMs }) => sum + durationMs, 0),
    attempts,
    message,
    log: cause?.log,
  } as const;
  const isNoTest = (last.empty || last.countedElsewhere) && status !== 'flaky';
  if (cases.length === 0) return isNoTest ? { ...report, cases } : report;
  // Cases stand for their file in reports, so what none of them shows needs a case of its own.
  if (last.fault !== undefined || !cases.some((one) => one.status === status)) {
    cases.push({
      ...report,
      id: test.id,
      name: test.name,
      file: test.file,
      durationMs: 0,
      worker: null,
    });
  }
  return { ...report, cases };
}

function withFlakes(cases: TestResult[], earlier: Judgement[], attempts: number): TestResult[] {
  const failed = earlier
    .flatMap((judgement) => judgement.cases)
    .filter(({ status }) => status === 'failed');
  const failures = new Map(failed.map((one) => [one.id, one]));
  return cases.map((one) => {
    const failure = one.status === 'passed' ? failures.get(one.id) : undefined;
    // The runner may have made attempts of its own.
    const counted = { ...one, attempts: attempts + one.attempts - 1 };
    if (!failure) return counted;
    return { ...counted, status: 'flaky', message: failure.message, log: failure.log };
  });
}

function allSkipped(cases: TestResult[]): boolean {
  return cases.length > 0 && cases.every(({ status }) => status === 'skipped');
}
