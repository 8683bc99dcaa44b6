import type { ActionContext } from '../actions/run-action.js';
import type { FileHashes } from '../fingerprint/file-hashes.js';
import type { InputsContext } from '../fingerprint/inputs.js';
import type { RunTimes } from '../fingerprint/run-times.js';
import type { ExecutionPlace } from '../gate/execution.js';
import type { Task } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import type { Store } from '../store/store.js';
import type { ServiceRecord } from './service/records.js';

/** What the command, its flags and the environment's policy allow. */
export interface Rules {
  /** Why this node's fixer must not run, or undefined if it may. */
  whyNoFix(name: string): string | undefined;
  /** The same, for a reason that also keeps a feature whose steps may write from running. */
  whyNoWrites(name: string): string | undefined;
  /** Why a task that was not asked for by name must not run. */
  whyNoTask(task: Task): string | undefined;
  /** The nodes that the user asked for by name. A task's output is then shown as it comes. */
  named?: string[];
  /** The assurances that the user has repaired by hand, so that their checks are believed. */
  repaired?: string[];
  /** Tasks run even if they are up to date. */
  force?: boolean;
  /** One try of each check is the answer: nothing is waited for, and nothing is stale. */
  checksOnly?: boolean;
  /** Tests follow, so a database with `reset` starts from its template. */
  resets?: boolean;
}

/** What all of a run's executions share. */
export interface RunContext extends Omit<ActionContext, 'environment'> {
  graph: Graph;
  rules: Rules;
  project: string;
  environmentName?: string;
  /** Shared by the runs of this project and environment, perhaps across machines. */
  store: Store;
  /** Shared by all runs on this machine. */
  machineStore: Store;
  hashes: FileHashes;
  runTimes: RunTimes;
  notSources: InputsContext['notSources'];
  onServiceStart?: (record: ServiceRecord) => void;
}

export type NodeContext = RunContext & ExecutionPlace;
