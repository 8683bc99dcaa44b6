import type { PlannedTest } from '../model/tests.js';

/**
 * Splits tests into the groups that must stay on one machine: a `@serial` feature, or bases with
 * their sides. Groups, and the tests in each, keep the order given.
 */
export function groupTests(tests: PlannedTest[]): PlannedTest[][] {
  const parents = new Map<string, string>();
  const rootOf = (tie: string): string => {
    let root = tie;
    for (let up = parents.get(root); up !== undefined; up = parents.get(root)) root = up;
    return root;
  };
  for (const test of tests) {
    const [first, ...others] = tiesOf(test);
    for (const other of others) {
      if (rootOf(other) !== rootOf(first)) parents.set(rootOf(other), rootOf(first));
    }
  }
  const groups = new Map<string, PlannedTest[]>();
  for (const test of tests) {
    const root = rootOf(tiesOf(test)[0]);
    const group = groups.get(root) ?? [];
    groups.set(root, group);
    group.push(test);
  }
  return [...groups.values()];
}

function tiesOf({
  id,
  together,
  serial = together,
  triggers,
  on,
}: PlannedTest): [string, ...string[]] {
  const events = [...triggers, ...on].map((event) => `event ${event}`);
  return [serial === undefined ? `test ${id}` : `serial ${serial}`, ...events];
}
