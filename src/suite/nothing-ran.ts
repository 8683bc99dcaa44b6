import type { TestResult } from '../model/results.js';

/** The errors of a suite in which no test ran. `tests` are its results from every machine. */
export function errorsIfNothingRan(tests: TestResult[]): string[] {
  if (tests.some(({ status }) => status !== 'skipped')) return [];
  const problem = tests.length === 0 ? 'Its runner found no tests.' : 'Every test was skipped.';
  return [`${problem} Pass --allow-empty if that is as it should be.`];
}
