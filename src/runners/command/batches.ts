import { extname } from 'node:path';
import type { Durations, PlannedTest } from '../../model/tests.js';
import { estimator } from '../../suite/estimate.js';
import { groupTests } from '../../suite/groups.js';
import { balance } from '../../suite/machines/balance.js';

/** Records take away a worker's further batches unless each takes this long. */
const shortestBatchMs = 15_000;

/** Files may be quick or slow: a few batches a worker suit both well enough. */
const byCount = { filesPerBatch: 10, mostRounds: 3 };

export interface CommandLine {
  argumentOf(test: PlannedTest): string;
  sizeOf(argument: string): number;
  room: number;
}

/**
 * Batches of about equal time, the same number for each worker, each within one command line.
 * Records never add a batch, since much of a file's time may be the runner's start-up, which each
 * batch pays again. Nor do they take one from a shared queue, whose machines nobody has counted.
 */
export function batchesOf(
  tests: PlannedTest[],
  { workers, isShared }: { workers: number; isShared: boolean },
  durations: Durations,
  line: CommandLine,
): PlannedTest[][] {
  const estimate = estimator(tests, durations);
  const counted = Math.min(tests.length / workers / byCount.filesPerBatch, byCount.mostRounds);
  const affordable =
    !isShared && tests.some(({ key }) => durations.has(key))
      ? Math.min(estimate(tests) / workers / shortestBatchMs, counted)
      : counted;
  const sizes = new Map(tests.map((test) => [test, line.sizeOf(line.argumentOf(test))]));
  const totalSize = [...sizes.values()].reduce((sum, size) => sum + size, 0);
  const rounds = Math.max(
    1,
    Math.floor(affordable),
    Math.ceil(totalSize / workers / Math.max(1, line.room)),
  );
  const positions = new Map(tests.map((test, position) => [test, position]));
  const asGiven = (a: PlannedTest, b: PlannedTest): number =>
    (positions.get(a) ?? 0) - (positions.get(b) ?? 0);
  return balance(lookalikes(tests, line), workers * rounds, estimate)
    .flatMap((batch) => cutToFit(batch, sizes, line.room))
    .map((batch) => batch.sort(asGiven));
}

function cutToFit(
  batch: PlannedTest[],
  sizes: Map<PlannedTest, number>,
  room: number,
): PlannedTest[][] {
  const pieces: PlannedTest[][] = [];
  let left = -1;
  for (const test of batch) {
    const size = sizes.get(test) ?? 0;
    if (size > left) {
      pieces.push([]);
      left = room;
    }
    pieces.at(-1)?.push(test);
    left -= size;
  }
  return pieces;
}

/**
 * Vitest, Jest and Playwright take arguments as filters, so `a.test.js` also runs `data.test.js`
 * and `a.test.jsx`. Files whose paths hold one another share a batch, and so run once.
 */
function lookalikes(tests: PlannedTest[], line: CommandLine): PlannedTest[][] {
  const pathOf = (test: PlannedTest): string =>
    line.argumentOf(test).replace(/^\.\//, '').toLowerCase();
  const paths = new Set(tests.map(pathOf));
  const extensions = [...new Set([...paths].map((path) => extname(path)))].filter(Boolean);
  const heldBy = (path: string): string[] => {
    const held = [path];
    for (const extension of extensions) {
      for (let at = path.indexOf(extension); at >= 0; at = path.indexOf(extension, at + 1)) {
        for (let start = 0; start < at; start++) {
          const part = path.slice(start, at + extension.length);
          if (paths.has(part)) held.push(part);
        }
      }
    }
    return held;
  };
  // `groupTests` joins tests that share an event, so give each file the paths that it holds as events.
  const tied = new Map(tests.map((test) => [{ ...test, on: heldBy(pathOf(test)) }, test]));
  return groupTests([...tied.keys()]).map((group) => group.flatMap((test) => tied.get(test) ?? []));
}
