import type { Member } from '../../model/definitions.js';
import type { Batch } from '../../model/tests.js';
import type { TestReport } from '../outcomes.js';

/** What a runner gives the scheduler. */
export interface WorkerSource {
  startWorker(index: number): Worker;
  /** Each worker loads the user's code as it starts, so a further one starts only if that will pay. */
  readonly loadsCode?: boolean;
  /**
   * Set if the user's code rules on what may run together: the first id allowed, or none. It may
   * be set as late as when the first worker is ready.
   */
  readonly firstAllowed?: (candidates: string[], running: string[]) => Promise<string | undefined>;
}

export interface Worker {
  /** Resolves when its start no longer needs a core, so that the next worker may start. */
  loaded: Promise<void>;
  /** Rejects with a `SuiteError` if the worker can never run a test. */
  ready: Promise<void>;
  /** Once it is ready: how long its start took. */
  readonly loadMs?: number;
  /** False once it has died: it is then replaced. */
  readonly alive: boolean;
  /** One report for each of the batch's tests, in their order. A crash is a failed report. */
  run(batch: BatchRequest): Promise<TestReport[]>;
  /** Lets it clean up and end. Returns what went wrong in doing so. */
  stop(): Promise<string[]>;
}

export interface BatchRequest {
  tests: Batch;
  /** The leased members, by role. */
  personas: Record<string, Member>;
  /** For a side scenario: the event that it runs on. */
  event?: { name: string; payload: unknown };
  /** Runs the event's side scenarios, some perhaps on this very worker, and resolves after them. */
  trigger(name: string, payload: unknown): Promise<void>;
  /** Aborted when the run is interrupted or a lease is lost: stop at once. */
  signal: AbortSignal;
}
