import type { PlannedTest } from '../../model/tests.js';
import { compareText } from '../../model/words.js';
import type { Estimate } from '../estimate.js';

/**
 * Deals whole groups into at most `parts` parts of about equal time: each, longest first, goes to
 * the lightest part so far. Which part a test gets does not depend on the order of the input.
 */
export function balance(
  groups: PlannedTest[][],
  parts: number,
  estimate: Estimate,
): PlannedTest[][] {
  const weighed = groups
    .map((tests) => ({
      tests,
      ms: estimate(tests),
      name: tests.map(({ id }) => id).reduce(lesser),
    }))
    .sort((a, b) => b.ms - a.ms || compareText(a.name, b.name));
  const piles = Array.from({ length: Math.min(parts, groups.length) }, () => ({
    ms: 0,
    groups: [] as PlannedTest[][],
  }));
  for (const { tests, ms } of weighed) {
    const lightest = piles.reduce((best, pile) => (pile.ms < best.ms ? pile : best));
    lightest.ms += ms;
    lightest.groups.push(tests);
  }
  return piles.map((pile) => pile.groups.flat());
}

function lesser(a: string, b: string): string {
  return b < a ? b : a;
}
