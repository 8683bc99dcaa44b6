import type { FeatureAction, Variables } from '../model/definitions.js';
import type { Answer } from '../model/answer.js';
import type { Store } from '../store/store.js';
import type { ChildOptions, Leftovers } from '../system/process/child.js';
import type { Log } from '../system/logs/log.js';
import type { Workspace } from '../system/workspace.js';
import type { Environment } from '../variables/environment.js';
import type { ServiceRecord } from './service/records.js';

export interface GateContext {
  workspace: Workspace;
  environment: Environment;
  environmentName?: string;
  project: string;
  /** Tests follow, so a database with `reset` starts from its template. */
  resets: boolean;
  /** Set for the check and the fixer of a copy: the number of its worker. */
  worker?: number;
  /** Set for a database's. */
  database?: { act(member: 'check' | 'fix', options: Required<ChildOptions>): Promise<Acted> };
  /** Has the step run when the run ends. */
  defer(step: () => unknown): void;
  /** Shared by the runs of this project and environment, perhaps across machines. */
  store: Store;
  /** Shared by all runs on this machine. */
  machineStore: Store;
  /** Globs from the root of what no service is made of: the suites' tests, and assure's own files. */
  notSources: () => string[];
  onServiceStart?: (record: ServiceRecord) => void;
  /** Hands it to the runner that found it. */
  runFeature(action: FeatureAction, options: Required<ChildOptions>): Promise<Answer>;
}

/** How to run one check, fixer or task. */
export interface ActionOptions {
  log: Log;
  signal: AbortSignal;
  timeoutMs: number;
  leftovers: Leftovers;
  /** Added to the environment. */
  variables: Variables;
}

/** An answer, with what the code provided on the way to it. */
export interface Acted extends Answer {
  provided: Variables;
}
