// The boundary between assure and a test runner. docs/architecture.md shows how to add one.
import type { Answer } from '../model/answer.js';
import type { Assurance, FeatureAction, Suite, Variables } from '../model/definitions.js';
import type { Batch, Durations, Outcome, PlannedTest } from '../model/tests.js';
import type { Debugging } from '../system/debugging.js';
import type { Masker } from '../system/logs/masker.js';
import type { ChildOptions } from '../system/process/child.js';
import type { Workspace } from '../system/workspace.js';
import type { Listing, Selection } from './listing.js';
import type { Merged } from './machines/verdict.js';
import type { Sharding } from './shards.js';
import type { SuiteExecution, SuiteRun } from './suite-run.js';

/** A schema of `schema/shapes.ts`, described by its shape so that published types need no library. */
interface SchemaOf<Value> {
  readonly '~types'?: { readonly input: Value };
}

/** All that assure knows of one test runner. */
export interface Runner<Config = unknown> {
  /** The value of `runner` in a suite's config. */
  name: string;
  /** Its name in a sentence. */
  title: string;
  /** A key that picks this runner in place of `runner`. */
  pickedByKey?: string;
  /** Its keys in a suite's config, besides `runner` and those that every suite has. */
  keys: { [Key in Exclude<keyof Config, 'runner'>]: SchemaOf<Config[Key]> };
  /** What is wrong with keys that are each valid. `problem` completes a sentence about the key. */
  checkConfig?(config: Config): { key: string; problem: string } | undefined;
  /** The lines that `assure list` shows for a suite. */
  describe(config: Config): [label: string, text: string | undefined][];
  /** Globs, from the suite's folder, of its tests and their support code. No service is made of those. */
  testFiles?(config: Config): string[];
  /** The suite of a project whose config has no `suites`, named after its folder. */
  convention?: { folder: string; config: Config; isUsedIn(root: string): Promise<boolean> };
  /** Set if its tests may define assurances: the extension of such files in the assure folder. */
  assuranceExtension?: string;
  /** The flags of `assure test` that select its tests, besides paths. */
  selectsBy?: ('tags' | 'name')[];
  /** It can open Node's inspector where its tests run. */
  inspects?: boolean;
  /** Its tests share files by default, such as a signed-in state, so shards get sandboxes. */
  sharesFiles?: boolean;
  /** Flags of its own for `assure test`, by name. Each takes a value, and may be repeated. */
  flags?: Record<string, RunnerFlag>;
  /** The paths that an argument stands for, if it is a list of tests in this runner's format. */
  expandPath?(typed: string, cwd: string): string[] | undefined;
  /** For watch mode: the tests that a change affects, if this runner can tell. */
  affectedBy?(change: FileChange): ((test: PlannedTest) => boolean) | undefined;
  /** Set if each machine's run leaves a file from which `assure merge` makes one report. */
  rawReport?: RawReportFormat;
  open(suite: Suite<Config>, context: DriverContext): Promise<Driver>;
}

export interface RunnerFlag {
  /** What its value is called in the help. */
  value: string;
  description: string;
  /** It changes which configuration runs, so the command that reruns failures repeats it. */
  repeatedInRerun?: boolean;
}

export interface FileChange {
  /** Relative to the project root. */
  file: string;
  /** Absolute. */
  path: string;
  text: string;
  /** The last outcome of every test so far. */
  outcomes: Outcome[];
}

export interface RawReportFormat {
  /** No other runner may have it: a merge tells by it whose file it has. */
  extension: string;
  /** Hides secrets in a finished file, which CI will keep, unless that was done as it was written. */
  mask?(path: string, masker: Masker): void;
  /** Returns the absolute paths of what it wrote. */
  merge(merged: Merged, options: MergeContext): Promise<string[]>;
}

export interface MergeContext {
  /** Absolute: the folder of the results, where reports go too. */
  dir: string;
  cwd: string;
  warn: (text: string) => void;
  /** Fails the merge, as for a coverage threshold that the whole run misses. */
  fail: (message: string) => void;
}

export interface DriverContext {
  workspace: Workspace;
  /** The run's variables as they are now: the gate adds to them. */
  env(): Variables;
  /** Whether the gate has provided a value or run a fixer or task, so that code may now load differently. */
  gateChangedThings(): boolean;
  /** No other suite of the project has this runner. */
  isOnlySuite: boolean;
  /** Relative to the project root: the assure folder, and the files in it for this driver to read. */
  assureFolder: string;
  assuranceFiles: string[];
  request: SuiteRequest;
}

/** What the command line asks of one suite. */
export interface SuiteRequest {
  selection: Selection;
  /** What followed `--`. */
  args: string[];
  /** The values of the runner's own `flags`, by name. */
  flags: Record<string, string[]>;
  retry?: number;
  /** Set only if the user has asked assure for a number. */
  workers?: number;
  bail?: boolean;
  dryRun?: boolean;
  onlyFailed?: boolean;
  /** How the suite is cut up, if one start of its runner will not see all of it. */
  split?: 'shard' | 'queue' | 'each';
  /** A runner may be handed our own output, which is a person's terminal. */
  terminal?: boolean;
  /** Into how many parts to cut a suite whose tests cannot be listed. The same on every machine. */
  parts: number;
  /** Absolute: where to write the `rawReport`, under `--results`. */
  rawReportFile?: string;
  colour: boolean;
  allowEmpty?: boolean;
  /** Set while a person is debugging: there is then one worker, and no time limit of ours. */
  debugging?: Debugging;
  /** None of its tests will run. */
  assurancesOnly?: boolean;
  /** Outcomes will be given to `affectedBy`. */
  watching: boolean;
}

/** A runner at work on one suite, for one run of assure. */
export interface Driver {
  /** The runner shows its own progress, so assure shows none. */
  printsItself?: boolean;
  /** Its shards are whole runs of the runner, which `Sharding` describes. Otherwise a shard is a worker. */
  startsShards?: boolean;
  /** The runner's own workers are no match for its serial run, so `workers` are shards. */
  lacksPool?: boolean;
  /** Even a single start must leave the runner's own reports until it has ended. */
  defersReports?: boolean;
  /** It runs as one plain command, perhaps for a person to work with, so never in a sandbox. */
  isHandedOver?: boolean;
  /** Its workers outlive their tests and can still fail the suite then, as in AfterAll. */
  failsLate?: boolean;
  /** The assurances that its tests define, for a runner with an `assuranceExtension`. */
  assurances?(): Promise<Assurance[]>;
  runAssurance?(action: FeatureAction, options: Required<ChildOptions>): Promise<Answer>;
  /** Reads what there is to run. The gate has not run yet, so it loads none of the user's tests. */
  list(): Promise<Listing>;
  /** The final listing. The gate may have built tests. With `runsNext`, no other suite comes between. */
  listAfterGate(env: Variables, runsNext: boolean, sharding: Sharding): Promise<Listing>;
  /** A hint for a path that matches no test. */
  adviceOnPath?(typed: string): string | undefined;
  /** Joins tests that one start of the runner takes together. Without it each test is a batch. */
  batch?(tests: PlannedTest[], workers: number, durations: Durations): Batch[] | undefined;
  /**
   * Runs the tests, by calling one of two functions: `schedule` if assure is to hand tests to its
   * workers, or `supervise` if the runner has workers of its own.
   */
  run(run: SuiteRun): Promise<SuiteExecution>;
  /** Completes the runner's own reports. Returns what went wrong in doing so. */
  finish?(outcomes: Outcome[], success: boolean): Promise<string[]>;
  /** Ends whatever it still has running. Safe at any time, and more than once. */
  close(): Promise<void>;
}
