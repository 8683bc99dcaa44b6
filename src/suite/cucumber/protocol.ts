// What assure, the host and the workers say to each other. The host reads configuration and
// Gherkin and feeds the user's formatters; workers run scenarios. Neither is the assure process,
// so nothing that the user's code does can decide the exit code.
import type { IRunOptionsRuntime, ISupportCodeCoordinates } from '@cucumber/cucumber/api';
import type { Assurance, Member, Place, Variables } from '../../model/definitions.js';
import type { TestStatus } from '../../model/results.js';
import type { Listing, Report, Selection } from '../runner.js';
import type { PackedParameters } from './parameters.js';

export interface Invocation {
  /** What would follow `cucumber-js` on the command line. */
  args: string[];
}

export interface HostSetup extends Invocation {
  suite: string;
  root: string;
  selection: Selection;
  /** Whether a selected path outside the configured ones is added to them. */
  adoptsPaths: boolean;
  /** Relative to `root`: the assure folder, and the features in it. */
  assureFolder: string;
  assureFeatures: string[];
  /** Absolute: where to write Cucumber messages for `assure merge`. */
  messagesFile?: string;
  colour: boolean;
  wantsStepFiles: boolean;
}

export interface WorkerSetup extends Invocation {
  /** A configuration file that is code may register loaders, so each worker loads it too. */
  configIsCode: boolean;
  support: ISupportCodeCoordinates;
  runtime: IRunOptionsRuntime;
  /** From such a file: what the host got, since it may give other values each time it loads. */
  worldParameters?: PackedParameters;
  formatOptions: SnippetOptions;
  wantsEnvelopes: boolean;
  wantsStepFiles: boolean;
}

export interface SnippetOptions {
  snippetInterface?: string;
  snippetSyntax?: string;
}

export interface Survey {
  listing: Listing;
  assurances: Assurance[];
  warnings: string[];
  /** The formatter that writes to standard output, if the user chose one. */
  stdoutFormat?: string;
  /** Absolute: the files that formatters write. */
  outputs: string[];
  /** Plugins or cucumber-js's own sharding may still change the list. */
  listIsProvisional: boolean;
  worker: WorkerSetup;
}

/** A parsed feature as JSON text, which assure passes on without reading it. */
export type PackedFeature = string;

export interface Unreported {
  id: string;
  status: TestStatus;
  message?: string;
}

export interface HostCalls {
  survey(setup: HostSetup, env: Variables): Promise<Survey>;
  /** By file, for those of the last survey that have tests. */
  features(): [string, PackedFeature][];
  assurance(
    file: string,
    scenarios: 'check' | 'fix',
  ): Promise<{ worker: WorkerSetup; feature: PackedFeature; ids: string[] }>;
  /** Loads support code and formatters. Returns the ids that cucumber-js would run, in order. */
  start(): Promise<string[]>;
  /** Runs the BeforeAll hooks that belong to the coordinator; returns the world parameters. */
  beforeAll(): Promise<PackedParameters | undefined>;
  envelopes(json: string): void;
  firstAllowed(candidates: string[], running: string[]): string | undefined;
  finish(unreported: Unreported[], success: boolean): Promise<string[]>;
}

export interface HostRequest {
  /** Undefined when no reply is wanted. */
  id?: number;
  call: keyof HostCalls;
  args: unknown[];
}

export type HostMessage =
  | { type: 'reply'; id: number; value?: unknown }
  | { type: 'refusal'; id: number; message: string; place?: Place; hint?: string }
  | { type: 'print'; text: string };

export interface RunRequest {
  type: 'run';
  id: string;
  file: string;
  /** Sent with the first scenario of each file. */
  feature?: PackedFeature;
  personas: Record<string, Member>;
  event?: { name: string; payload: unknown };
  triggers: string[];
}

export type WorkerRequest =
  /** `forGate` makes it a whole, strict run of its own: no retries, and every hook. */
  | { type: 'load'; env: Variables; setup: WorkerSetup; forGate: boolean }
  | { type: 'begin'; worldParameters?: PackedParameters }
  | RunRequest
  | { type: 'resume'; id: string }
  | { type: 'stop' };

export interface ScenarioVerdict extends Report {
  /** The message without its stack. */
  brief?: string;
  /** A step ran and said no. Anything else that goes wrong says nothing about the state. */
  refuted: boolean;
}

/** `envelopes` is JSON text for the host. */
export type WorkerMessage =
  | { type: 'booted' }
  | { type: 'loaded'; hasAssignmentRule: boolean; hasCoordinatorHooks: boolean }
  | { type: 'ready'; envelopes?: string }
  | { type: 'broken'; error: string; envelopes?: string }
  | { type: 'done'; id: string; verdict: ScenarioVerdict; envelopes?: string }
  | { type: 'trigger'; id: string; name: string; payload: unknown }
  | { type: 'dying'; cause?: string; step?: string }
  | { type: 'stopped'; error?: string; envelopes?: string };
