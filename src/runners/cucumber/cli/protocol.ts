// What assure and cucumber-cli.main.ts tell each other.
import type { TestResult } from '../../../model/results.js';
import type { InspectorRequest } from '../../../system/debugging.js';

/** The one message that starts cucumber-js's own command. */
export interface CliOrder {
  /** Absolute: the script of the command. */
  bin: string;
  args: string[];
  inspector?: InspectorRequest;
  task: CliTask;
}

export type CliTask =
  | { kind: 'list' }
  /** `scenarios` are keys, in the order to run their files. */
  | { kind: 'run'; scenarios: string[]; reorders: boolean }
  /** For a version of which only the start of a scenario and the end of the run can be seen. */
  | { kind: 'watch' };

export interface ListedScenario {
  key: string;
  /** Its feature, from the working folder. */
  uri: string;
  name: string;
  /** The lines that select it: its own, and last its example's. */
  lines: number[];
  tags: string[];
}

export interface Listed {
  scenarios: ListedScenario[];
  parallel: number;
  errors: { uri: string; line?: number; message: string }[];
}

export type ScenarioResult = Pick<TestResult, 'status' | 'durationMs' | 'attempts' | 'message'>;

export type News =
  | ({ type: 'listed' } & Listed)
  | { type: 'started'; key: string; worker: number }
  | { type: 'finished'; key: string; result: ScenarioResult }
  | { type: 'ended' };
