import type { Outcome, PlannedTest } from '../model/tests.js';

/** Work that stays on one machine, as the batches that workers take. */
export type TestGroup = PlannedTest[][];

/** Hands out work that several machines share. */
export interface GroupSource {
  /** Waits for the next parcel. Undefined once every test is settled, by whichever machine. */
  next(signal: AbortSignal): Promise<TestGroup | undefined>;
  /** Takes the outcomes of all of a parcel's tests. Those that did not run go back to others. */
  settle(parcel: TestGroup, outcomes: Outcome[]): Promise<void>;
}
