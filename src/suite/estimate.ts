import type { Durations, PlannedTest } from '../model/tests.js';

/** The expected milliseconds of some tests together. Never zero for a test. */
export type Estimate = (tests: PlannedTest[]) => number;

/** For a test whose time was rounded to zero. */
const instantMs = 0.25;

/** A test with no record is taken to be as long as the average of those that have one. */
export function estimator(tests: PlannedTest[], durations: Durations): Estimate {
  const known = tests.flatMap(({ key }) => durations.get(key) ?? []).map(Math.round);
  // Whole numbers and quarters add up to the same in any order, on any machine.
  const usual = Math.round(known.reduce((sum, ms) => sum + ms, 0) / (known.length || 1));
  return (some) =>
    some.reduce((sum, { key }) => sum + (Math.round(durations.get(key) ?? usual) || instantMs), 0);
}
