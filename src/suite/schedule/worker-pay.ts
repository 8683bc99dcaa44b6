// Whether a further worker is worth what it costs to start. Nothing here waits or changes anything.

/** A test that takes less than this keeps a core busy, where a longer one mostly waits. */
const quickMs = 10;

/** Until a worker has loaded, in this run or an earlier one, its cost is taken to be high. */
export const assumedLoadMs = 2000;

/** About what a new process loses, and takes from the others, while V8 compiles its code. */
const warmUpMs = 1000;

/** The first tests run on cold code, so this much of their overrun is not expected of later ones. */
const slowStartMs = 100;

/** The state of a suite at the moment of one choice. Times are of the workers, added up. */
export interface Prospect {
  /** What it takes to start a worker. */
  loadMs: number;
  readyWorkers: number;
  loadingWorkers: number;
  /** The tests that have not started, and what they were expected to take. */
  waiting: { tests: number; expectedMs: number };
  running: { expectedMs: number; elapsedMs: number }[];
  finished: { expectedMs: number; elapsedMs: number };
}

/**
 * It pays if, once it has loaded, its share of what is left takes at least as long as that did. Quick
 * tests keep a core busy, and a new process runs them slowly at first, so there it must gain more.
 */
export function furtherWorkerPays(prospect: Prospect): boolean {
  const { loadMs, readyWorkers, loadingWorkers, waiting, running } = prospect;
  const workers = readyWorkers + loadingWorkers;
  if (workers === 0) return true;
  const leftMs = remainingMs(prospect);
  const areQuick = leftMs < quickMs * (waiting.tests + running.length);
  const costMs = loadMs + (areQuick ? warmUpMs : 0);
  return (leftMs - readyWorkers * loadMs) / (workers + 1) >= costMs;
}

/** How many workers pay from the start. */
export function workersThatPay(
  waiting: Prospect['waiting'],
  loadMs: number,
  limit: number,
): number {
  const finished = { expectedMs: 0, elapsedMs: 0 };
  const atStart = { loadMs, readyWorkers: 0, waiting, running: [], finished };
  let workers = 0;
  while (workers < limit && furtherWorkerPays({ ...atStart, loadingWorkers: workers })) workers++;
  return workers;
}

/**
 * A test that has overrun is taken to need as long again, and those that wait to overrun as the
 * others have. So when tests wait for one another, time alone brings the worker that they lack.
 */
function remainingMs({ loadMs, waiting, running, finished }: Prospect): number {
  let { expectedMs, elapsedMs } = finished;
  let runningMs = 0;
  for (const test of running) {
    expectedMs += Math.min(test.expectedMs, test.elapsedMs);
    elapsedMs += test.elapsedMs;
    const overran = test.elapsedMs > test.expectedMs;
    runningMs += overran ? test.elapsedMs : test.expectedMs - test.elapsedMs;
  }
  // The first moments say little: code is slow until it has been compiled.
  if (elapsedMs > expectedMs) elapsedMs = Math.max(expectedMs, elapsedMs - slowStartMs);
  const pace = elapsedMs > loadMs / 10 && expectedMs > 0 ? elapsedMs / expectedMs : 1;
  return runningMs + waiting.expectedMs * pace;
}
