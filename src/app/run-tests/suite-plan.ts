import type { Suite } from '../../model/definitions.js';
import type { Durations, PlannedTest } from '../../model/tests.js';
import type { SuiteHistory } from '../../suite/history.js';
import type { Listing } from '../../suite/listing.js';
import type { Driver } from '../../suite/runner.js';

export interface ListedTests {
  readonly suite: Suite;
  readonly driver: Driver;
  readonly history: SuiteHistory;
  /** From `--timings`: the same on every machine. */
  readonly timings: Durations;
  readonly listing: Listing;
}

export interface SuitePlan extends ListedTests {
  /** What the whole run is to do, on all its machines. */
  readonly planned: PlannedTest[];
  /** This machine's share of it. */
  readonly mine: PlannedTest[];
}

export type Plan = readonly SuitePlan[];
