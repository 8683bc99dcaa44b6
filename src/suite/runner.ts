import type { Member, Variables } from '../model/definitions.js';
import type { Durations, Outcome, PlannedTest } from '../model/tests.js';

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
  defaults: { workers?: number; order?: string; bail?: boolean };
}

/** Drives one suite's test runner. */
export interface Runner {
  /** Reads what there is to run, and loads none of the user's suite code. */
  list(): Promise<Listing>;
  /** Gets ready to run, once the gate is open. Its listing is the final one. */
  open(env: Variables): Promise<Listing>;
  /** Groups tests that one start of the runner takes together. Without it each is a job. */
  batch?(tests: PlannedTest[], workers: number, durations: Durations): PlannedTest[][];
  /** Set if the user's code rules on what may run together: the first id allowed, or none. */
  firstAllowed?: (candidates: string[], running: string[]) => Promise<string | undefined>;
  /** `env` is the whole environment, with ASSURE_WORKER and its kin. */
  startWorker(index: number, env: Variables): Worker;
  /** Completes the runner's own reports. Returns what went wrong in doing so. */
  finish?(outcomes: Outcome[], success: boolean): Promise<string[]>;
  /** Ends whatever it still has running. Safe at any time, and more than once. */
  close(): Promise<void>;
}

export interface Worker {
  /** Resolves when its start no longer needs a core, so that the next worker may start. */
  loaded: Promise<void>;
  /** Rejects with a `SuiteError` if the worker can never run a test. */
  ready: Promise<void>;
  /** False once it has died: it is then replaced. */
  readonly alive: boolean;
  /** One report for each of the job's tests, in their order. A crash is a failed report. */
  run(job: BatchRequest): Promise<TestReport[]>;
  /** Lets it clean up and end. Returns what went wrong in doing so. */
  stop(): Promise<string[]>;
}

export interface BatchRequest {
  tests: PlannedTest[];
  /** The leased members, by role. */
  personas: Record<string, Member>;
  /** For a side scenario: the event that it runs on. */
  event?: { name: string; payload: unknown };
  /** Runs the event's side scenarios, some perhaps on this very worker, and resolves after them. */
  trigger(name: string, payload: unknown): Promise<void>;
  /** Aborted when the run is interrupted or a lease is lost: stop at once. */
  signal: AbortSignal;
}

/** What a worker knows of a test's outcome. The scheduler adds the rest, to `cases` as well. */
export type TestReport = Pick<
  Outcome,
  'status' | 'durationMs' | 'attempts' | 'message' | 'snippets' | 'log' | 'cases' | 'stepFiles'
>;

/** The suite cannot go on, and no one test is to blame. It fails the run with exit 1. */
export class SuiteError extends Error {}
