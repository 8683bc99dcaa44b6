import type { AssuranceResult, SuiteResult, TaskResult, TestResult } from './results.js';

export type Phase = 'checking' | 'waiting' | 'fixing' | 'running';

/** What a run tells its reporters. Secrets are masked before a reporter sees one. */
export type RunEvent =
  /** May come again, when the suite turns out to need more. */
  | { type: 'gate-started'; names: string[] }
  | { type: 'node-progress'; name: string; phase: Phase; detail?: string }
  /** Comes a second time for an assurance that a later fixer undid. */
  | { type: 'node-finished'; result: AssuranceResult | TaskResult }
  | { type: 'gate-finished' }
  | {
      type: 'suite-started';
      suite: string;
      tests: number;
      workers: number;
      seed?: string;
      /** Set if there are several, each a whole run of the runner. */
      shards?: number;
      /** What `tests` counts, if not tests. */
      counting?: 'file';
      /** The runner shows its own progress. */
      runnerSpeaks?: boolean;
    }
  | { type: 'test-started'; suite: string; id: string; name: string; worker: number }
  /** `results` has several entries when one file held several tests. */
  | { type: 'test-finished'; suite: string; id: string; results: TestResult[] }
  | { type: 'suite-finished'; result: SuiteResult }
  /** Whole lines that user code printed. `detail` is for `--verbose` alone. */
  | { type: 'output'; source: string; text: string; level: 'normal' | 'detail' }
  /** What the user's own formatter wrote to standard output, to be passed on as it is. */
  | { type: 'formatter-output'; text: string }
  /** What a runner that shows its own progress has printed, when it does not have the terminal. */
  | { type: 'runner-output'; stream: 'stdout' | 'stderr'; text: string }
  | { type: 'notice'; level: 'info' | 'warning'; text: string };

export type Emit = (event: RunEvent) => void;
