import type { PlannedTest } from '../model/tests.js';

/** What the command line selects. */
export interface Selection {
  /** `path` is absolute; `typed` is as the user wrote it. */
  paths: { typed: string; path: string; lines: number[] }[];
  tags: string[];
  names: string[];
}

export interface Listing {
  /** All that the suite has, in the order defined. */
  tests: PlannedTest[];
  /** The ids of those that the selection matches. */
  selected: string[];
  /** The ids of those that the runner's own configuration leaves out. */
  excluded: string[];
  /** The `typed` of each selected path that matches a test of this suite. */
  matchedPaths: string[];
  /** What the runner's own configuration asks for, unless assure is told otherwise. */
  defaults: {
    workers?: number;
    /** On its own, the runner would run one test at a time. */
    serial?: boolean;
    order?: string;
    bail?: boolean;
  };
  /** How many workers a runner with its own will use, whatever was asked. */
  fixedWorkers?: number;
  /** Set if one start of the runner must see all the tests. */
  whyOneShard?: string;
  /** Why the tests could not be listed. It fails the suite. */
  failure?: string;
  /** Set if the suite cannot run on several workers, whatever is asked. */
  whyOneWorker?: string;
  /** Absolute: the files that the runner's own reporters write. */
  outputs?: string[];
  /** One of those reporters writes data to standard output, so assure must keep off it. */
  takesStdout?: boolean;
}

/** For a runner that can list its tests only after the gate. */
export const pendingListing: Listing = {
  tests: [],
  selected: [],
  excluded: [],
  matchedPaths: [],
  defaults: {},
};
