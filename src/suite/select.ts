import parseTags from '@cucumber/tag-expressions';
import { Failure, messageOf } from '../model/failure.js';
import type { PlannedTest } from '../model/tests.js';
import { groupTests } from './groups.js';
import type { Listing } from './listing.js';

/**
 * The tests to run, in the order defined: those that are selected and `wanted`, and with them
 * their bases and sides. A side that the runner's own configuration leaves out stays out.
 */
export function selectTests(
  listing: Listing,
  wanted: (test: PlannedTest) => boolean,
): PlannedTest[] {
  const selected = new Set(listing.selected);
  const excluded = new Set(listing.excluded);
  const chosen = new Set(
    listing.tests.filter((test) => selected.has(test.id) && !excluded.has(test.id) && wanted(test)),
  );
  const tied = listing.tests.filter(({ triggers, on }) => triggers.length + on.length > 0);
  const shares = (a: string[], b: string[]): boolean => a.some((event) => b.includes(event));
  const withEvents = new Set(tied.filter((test) => chosen.has(test)));
  for (const test of withEvents) {
    const bases = tied.filter((other) => shares(other.triggers, test.on));
    const allowed = bases.filter(({ id }) => !excluded.has(id));
    // One base is enough to trigger a side.
    const needed = bases.some((base) => withEvents.has(base))
      ? []
      : [...allowed, ...bases].slice(0, 1);
    const sides = tied.filter(
      (other) => shares(other.on, test.triggers) && !excluded.has(other.id),
    );
    for (const other of [...needed, ...sides]) withEvents.add(other);
  }
  return listing.tests.filter((test) => chosen.has(test) || withEvents.has(test));
}

/** Widens a choice to whole groups: a serial scenario may lean on those before it. */
export function withWholeGroups(
  tests: PlannedTest[],
  chosen: (test: PlannedTest) => boolean,
): Set<PlannedTest> {
  return new Set(
    groupTests(tests.filter(({ together }) => together === undefined))
      .filter((group) => group.some(chosen))
      .flat()
      .concat(tests.filter(chosen)),
  );
}

/** Whether these `--tags` expressions all select a test that has no tags, as `not @slow` does. */
export function matchesUntagged(expressions: string[]): boolean {
  return expressions.every((expression) => {
    try {
      return parseTags(expression).evaluate([]);
    } catch (error) {
      throw new Failure('usage', `--tags "${expression}" is wrong. ${messageOf(error)}`);
    }
  });
}
