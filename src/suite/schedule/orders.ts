import type { Member } from '../../model/definitions.js';
import type { Emit } from '../../model/events.js';
import type { Outcome, PlannedTest } from '../../model/tests.js';
import type { Store } from '../../store/store.js';
import type { GroupSource, TestGroup } from '../feed.js';
import type { Runner, Worker } from '../runner.js';

/** Everything that the scheduler needs to run one suite. */
export interface Orders {
  suite: string;
  /** The parcels in the order to start them, or where to get them from. */
  work: TestGroup[] | GroupSource;
  workers: number;
  bail: boolean;
  machine?: string;
  runner: Pick<Runner, 'firstAllowed'>;
  store: Store;
  emit: Emit;
  signal: AbortSignal;
  startWorker(index: number): Worker;
  membersOf(pool: string): Member[];
  /** Why a test must not run, if that is so. */
  blockerOf(test: PlannedTest): string | undefined;
  /** Called after each batch. It ends the suite by returning why. */
  afterBatch?(tests: PlannedTest[]): Promise<string | undefined>;
}

export interface Executed {
  /** One for each test that was taken on, by id. */
  outcomes: Map<string, Outcome>;
  /** Failures that belong to no one test. */
  errors: string[];
  workers: number;
  /** The share of the workers' time that went into tests. */
  busy: number;
  /** Set if assure itself could not go on. The caller throws it once the results are saved. */
  thrown?: Error;
}
