// The JSON document of `--json`, `runGate` and `runTests`. Fields are only ever added.

export type AssuranceStatus = 'held' | 'fixed' | 'unmet' | 'error' | 'blocked';
export type TaskStatus = 'passed' | 'failed' | 'blocked';
export type TestStatus = 'passed' | 'flaky' | 'failed' | 'skipped' | 'blocked' | 'not-run';

interface NodeResultBase {
  name: string;
  durationMs: number;
  message: string;
  needs: string[];
  file: string;
  line?: number;
  /** Given only for a failure, like `log` and `tail`. */
  hint?: string;
  /** Relative to the project root. */
  log?: string;
  /** The last lines of the log. */
  tail?: string[];
}

export interface AssuranceResult extends NodeResultBase {
  status: AssuranceStatus;
  /** For a pool: one entry a member. */
  members?: MemberResult[];
  /** For one that is `perWorker`: one entry for each worker that has a copy. */
  copies?: CopyResult[];
}

export interface CopyResult {
  /** Its `ASSURE_WORKER`. */
  worker: number;
  status: AssuranceStatus;
  message: string;
}

export interface MemberResult {
  id: string;
  status: AssuranceStatus;
  message: string;
}

export interface TaskResult extends NodeResultBase {
  status: TaskStatus;
  /** It did not run, because nothing has changed since it last passed. */
  cached?: true;
}

export type NodeResult = AssuranceResult | TaskResult;

export interface TestResult {
  id: string;
  name: string;
  status: TestStatus;
  durationMs: number;
  attempts: number;
  /** Null for a test that never started. */
  worker: number | null;
  file?: string;
  line?: number;
  /** When it started, counted from the start of its suite. */
  startMs?: number;
  /** Why it failed or did not run; for a flaky test, why an earlier attempt failed. */
  message?: string;
  /** The end of what it printed, where its runner tells. */
  output?: string;
  /** For a failed test: what its services printed while it ran, and the rows that it wrote. */
  serverSide?: ServerNote[];
  /** Such as traces and screenshots. */
  attachments?: Attachment[];
  /** Cucumber's suggested definitions for its undefined steps. */
  snippets?: string[];
  /** Relative to the project root. */
  log?: string;
  /** The id of the pool member that it leased, by role. */
  members?: Record<string, string>;
  /** Which machine ran it, under `--shard` or `--queue`. */
  machine?: string;
}

export interface ServerNote {
  /** The service or the database. */
  source: string;
  kind: 'output' | 'died' | 'rows';
  lines: string[];
  /** Relative to the project root. */
  log?: string;
}

export interface Attachment {
  name: string;
  /** Relative to the project root. */
  path: string;
}

export interface SuiteResult {
  name: string;
  status: 'passed' | 'failed' | 'blocked' | 'not-run';
  durationMs: number;
  /** How many workers started. */
  workers: number;
  /** How many whole runs of its runner shared the tests on this machine, if several. */
  shards?: number;
  /** The share of the workers' time that went into tests, from 0 to 1. */
  busy: number;
  /** Under `--queue`, if none of its tests ran on this machine: how old the latest result is. */
  storedAgeMs?: number;
  /** It failed on several workers, and its runner alone would have run one test at a time. */
  serialOnItsOwn?: true;
  /** The files with a `.only`, by which its runner left other tests out. */
  only?: string[];
  /** The seed of a random order. */
  seed?: string;
  /** Failures that belong to no one test, such as a failed BeforeAll. */
  errors: string[];
  tests: TestResult[];
}

/** An assurance that held before the suite and no longer does. */
export interface DriftResult {
  name: string;
  message: string;
  /** The id of the test after which it stopped holding, under `--recheck each`. */
  brokenBy?: string;
}

/** Why the run ended early, or why results could not be merged. */
export interface RunError {
  message: string;
  file?: string;
  line?: number;
  hint?: string;
}

export interface RunResult {
  version: 1;
  exitCode: number;
  durationMs: number;
  environment?: string;
  assurances: AssuranceResult[];
  tasks: TaskResult[];
  suites: SuiteResult[];
  drift: DriftResult[];
  warnings: string[];
  error?: RunError;
  /** Under `assure exec`, once the gate has opened: how the command ended. */
  command?: { exitCode: number };
  /** Under `--dry-run`: what would run, in order. */
  plan?: RunPlan;
}

export interface RunPlan {
  steps: { name: string; kind: 'assurance' | 'task'; check: string; fix?: string }[];
  suites: { name: string; tests: { id: string; name: string }[] }[];
}
