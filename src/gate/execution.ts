// All that the gate knows of a node. Each kind of node implements this in src/nodes/.
import type { Answer } from '../model/answer.js';
import type { GraphNode, Variables } from '../model/definitions.js';
import type { AssuranceResult, AssuranceStatus, TaskResult, TaskStatus } from '../model/results.js';
import type { Store } from '../store/store.js';
import type { Environment } from '../variables/environment.js';
import type { Evidence } from './evidence.js';

/** One node, for one copy, in one run. */
export interface Execution {
  /** The variables that it has provided. */
  readonly provided: Variables;
  /** What to show if it fails. */
  readonly evidence?: Evidence;
  /** The locks to share while tests run, so that no other run undoes it meanwhile. */
  readonly usageLocks?: UsageLock[];
  /** Checks it and, if need be and if allowed, makes it hold. */
  establish(turn: GateTurn): Promise<Conclusion>;
  /** One try of the check, with fixing off. Undefined if there is nothing to check. */
  recheck(): Promise<Answer | undefined>;
  /** Runs the fixer although nothing is wrong. Undefined if it has none that can be repeated. */
  repeatFixer(): Promise<Answer | undefined>;
  /** Asked if a fixer or a task ran after it. If true, it is established once more. */
  isOutdated?(): boolean;
  /** Called once the usage locks are held. Answers only if another run replaced it before that. */
  confirm?(): Promise<Answer | undefined>;
  /** Forgets its last success, because `need`, which it needs, is being changed. */
  invalidate?(need: GraphNode): void;
  close?(): unknown;
}

export interface UsageLock {
  store: Store;
  name: string;
}

/** What an execution may ask of the gate while it is being established. */
export interface GateTurn {
  /** Checks again its needs, or all, that a fixer may have undone. Says why it must not go on, if so. */
  obstacle(recheck: 'needs' | 'all'): Promise<string | undefined>;
  /** To be called before a change: if assure is killed during it, what needs this must still run again. */
  invalidateDependants(): void;
}

/** How establishing a node ended. */
export interface Conclusion<Status = AssuranceStatus | TaskStatus> {
  status: Status;
  message: string;
  /** `fixer`: one ran, here or in a run that this one waited for, and may have undone other nodes. */
  changedBy?: 'fixer' | 'task';
  /** Further fields of its result. */
  details?: Pick<AssuranceResult, 'members'> & Pick<TaskResult, 'cached'>;
}

/** One worker's share of the `perWorker` nodes. The first copy also has all other nodes. */
export interface Copy {
  /** Undefined if the graph has no `perWorker` node. */
  worker?: number;
  environment: Environment;
}

/** Where an execution stands among the others. */
export interface ExecutionPlace extends Copy {
  /** What a node has provided, as this copy sees it. */
  providedBy: (name: string) => Variables;
  /** For a further copy: the same node's execution in the first. */
  first?: Execution;
}

export type CreateExecution = (node: GraphNode, placement: ExecutionPlace) => Execution;
