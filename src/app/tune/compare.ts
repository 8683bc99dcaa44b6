// Compares the results of two runs, test by test.
import type { TestResult } from '../../model/results.js';
import { passes } from '../../model/verdict.js';

/** One side is missing if only one of the runs had the test. */
export interface TestDifference {
  file: string;
  name: string;
  serial?: TestResult;
  tried?: TestResult;
}

export const fileOfTest = ({ file, id }: TestResult): string => file ?? id;

/** A test that passed on its runner's own retry has passed. */
export const resultOfTest = (test?: TestResult): string =>
  test ? (passes(test) && test.status !== 'skipped' ? 'passed' : test.status) : 'absent';

export const countOf = (tests: TestResult[], result: string): number =>
  tests.filter((test) => resultOfTest(test) === result).length;

export function differences(serial: TestResult[], tried: TestResult[]): TestDifference[] {
  const [left, right] = [byFile(serial), byFile(tried)];
  return [...new Set([...left.keys(), ...right.keys()])].flatMap((file) =>
    pairs(left.get(file) ?? [], right.get(file) ?? [])
      .filter(([one, other]) => resultOfTest(one) !== resultOfTest(other))
      .map(([one, other]) => ({
        file,
        name: (one ?? other)?.name ?? '',
        serial: one,
        tried: other,
      })),
  );
}

/** The files of these tests, in the order in which they started. */
export function filesInOrder(tests: TestResult[]): string[] {
  const started = tests.toSorted((a, b) => (a.startMs ?? 1e15) - (b.startMs ?? 1e15));
  return [...new Set(started.map(fileOfTest))];
}

function byFile(tests: TestResult[]): Map<string, TestResult[]> {
  const files = new Map<string, TestResult[]>();
  for (const test of tests)
    if (!files.get(fileOfTest(test))?.push(test)) files.set(fileOfTest(test), [test]);
  return files;
}

/** By id. A name with a time or a random value in it differs in each run, so what is left pairs up in order. */
function pairs(left: TestResult[], right: TestResult[]): (TestResult | undefined)[][] {
  const [leftIds, byId] = [
    new Set(left.map(({ id }) => id)),
    new Map(right.map((one) => [one.id, one])),
  ];
  const lonely = left.filter(({ id }) => !byId.has(id));
  const others = right.filter(({ id }) => !leftIds.has(id));
  return [
    ...left.flatMap((test) => (byId.has(test.id) ? [[test, byId.get(test.id)]] : [])),
    ...(lonely.length === others.length
      ? lonely.map((test, at) => [test, others[at]])
      : [...lonely.map((test) => [test, undefined]), ...others.map((test) => [undefined, test])]),
  ];
}
