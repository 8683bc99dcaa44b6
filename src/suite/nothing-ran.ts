import type { TestResult } from '../model/results.js';

/** What becomes of a suite in which every test was skipped: `--allow-empty`, the default, `strict`. */
export type IfAllSkipped = 'pass' | 'warn' | 'fail';

export function ifAllSkipped(strict: boolean, allowEmpty: boolean = false): IfAllSkipped {
  return allowEmpty ? 'pass' : strict ? 'fail' : 'warn';
}

/** The errors of a suite in which no test ran. `tests` are its results from every machine. */
export function errorsIfNothingRan(
  { name, tests }: { name: string; tests: TestResult[] },
  policy: IfAllSkipped,
  warn: (text: string) => void,
): string[] {
  if (policy === 'pass' || tests.some(({ status }) => status !== 'skipped')) return [];
  const hint = 'Pass --allow-empty if that is as it should be.';
  if (tests.length === 0) return [`Its runner found no tests. ${hint}`];
  if (policy === 'fail') return [`Every test was skipped. ${hint}`];
  warn(`Suite "${name}": every test was skipped, so nothing was tested.`);
  return [];
}
