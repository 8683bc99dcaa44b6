import type { FormattedTestResults } from '@jest/test-result';

/** What `jest --json` would have written, had it not run those files. */
export function resultsWithout(report: unknown, isReplaced: (path: string) => boolean): unknown {
  const results = report as FormattedTestResults;
  const files = results.testResults.filter(({ name }) => !isReplaced(name));
  const tests = files.flatMap(({ assertionResults }) => assertionResults);
  const failed = files.filter(({ status }) => status === 'failed');
  const among = (all: { status: string }[], statuses: RegExp): number =>
    all.filter(({ status }) => statuses.test(status)).length;
  return {
    ...results,
    testResults: files,
    success: failed.length === 0,
    numTotalTestSuites: files.length,
    numPassedTestSuites: among(files, /passed|focused/),
    numFailedTestSuites: failed.length,
    numPendingTestSuites: among(files, /skipped/),
    numRuntimeErrorTestSuites: failed.filter((file) => file.assertionResults.length === 0).length,
    numTotalTests: tests.length,
    numPassedTests: among(tests, /passed/),
    numFailedTests: among(tests, /failed/),
    numPendingTests: among(tests, /pending|skipped|disabled/),
    numTodoTests: among(tests, /todo/),
  };
}
