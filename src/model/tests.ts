import type { TestResult } from './results.js';

/** What is selected, timed, sharded and scheduled: a scenario, or a file. */
export interface PlannedTest {
  /** What people see and type: `features/cart.feature:12`, or a file's path. */
  id: string;
  /** Names it in timings and history. It stays the same when a scenario moves in its file. */
  key: string;
  name: string;
  file?: string;
  line?: number;
  needs: string[];
  locks: string[];
  uses: { role: string; pool: string }[];
  exclusive: boolean;
  /** Tests with the same value run in order, on one worker. */
  serial?: string;
  /** Tests with the same value go to one machine, though none leans on another. */
  together?: string;
  /** For a file whose tests are not known yet: the assurances and pools that its text names. */
  mentions?: string[];
  /** A `.only` chose it, so its file may have other tests that the runner has not listed. */
  hasOnly?: true;
  triggers: string[];
  on: string[];
}

/** The tests that one call of a worker runs: one scenario, or the files of one command. */
export type Batch = PlannedTest[];

/** Batches that must run on the same machine, because `@serial` or an event ties their tests. */
export type TestGroup = Batch[];

export const unconstrained: Omit<PlannedTest, 'id' | 'key' | 'name'> = {
  needs: [],
  locks: [],
  uses: [],
  exclusive: false,
  triggers: [],
  on: [],
};

/** The one final result of a planned test. */
export interface Outcome extends TestResult {
  key: string;
  /** The tests inside a file or part, when known. They stand for it in reports, even if none. */
  cases?: TestResult[];
  /** Only some of the file's tests were asked for. */
  isPartial?: true;
  /** Its file has a `.only`, which the runner obeyed. */
  hasOnly?: true;
  /** For watch mode: the absolute paths of the files that define its steps. */
  stepFiles?: string[];
}

/** What an outcome shows as in results. */
export function resultsOf(outcome: Outcome): TestResult[] {
  if (outcome.cases) return outcome.cases;
  const result: Partial<Outcome> & TestResult = { ...outcome };
  delete result.key;
  delete result.cases;
  delete result.isPartial;
  delete result.hasOnly;
  delete result.stepFiles;
  return [result];
}

/** Recorded milliseconds, by test key. */
export type Durations = ReadonlyMap<string, number>;
