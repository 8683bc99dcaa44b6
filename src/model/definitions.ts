import type { DatabaseSettings } from './database.js';

/** Where something is defined. `file` is relative to the project root, with forward slashes. */
export interface Place {
  file: string;
  line?: number;
}

export type Variables = Record<string, string>;

/** Strings in a probe may hold `${NAME}`, which expands at the moment of use. */
export type Probe =
  | { kind: 'tool'; tool: string; version?: string }
  | { kind: 'env'; names: string[] }
  | { kind: 'file'; file: string; contains?: string }
  | { kind: 'tcp'; address: string }
  | { kind: 'portFree'; port: string }
  | {
      kind: 'http';
      url: string;
      method?: string;
      /** Codes, and classes such as `4xx`. */
      status?: (number | string)[];
      contains?: string;
      json?: unknown;
      headers?: Variables;
      ca?: string;
      insecure?: boolean;
    }
  /** `engine` is the key that the config has, such as `postgres`. */
  | { kind: 'database'; engine: string; url: string }
  | { kind: 'redis'; url: string }
  /** `service` is the assurance whose service must have printed it. */
  | { kind: 'log'; pattern: string; service: string }
  | { kind: 'disk'; path: string; free: string };

/** User code that assure can run. Files are relative to the project root. */
export type Action =
  | { kind: 'command'; command: string }
  | { kind: 'script'; file: string }
  | { kind: 'module'; file: string; member: 'check' | 'fix' | 'run' }
  | FeatureAction;

/** An assurance written as tests. The runner of `suite` found it, and runs it. */
export interface FeatureAction {
  kind: 'feature';
  file: string;
  /** The suite whose step definitions the scenarios use. */
  suite: string;
  scenarios: 'check' | 'fix';
  /** It is tagged `@readonly`, so it may run where fixing is off. */
  readonly?: boolean;
}

export type Check = Action | { kind: 'probe'; probe: Probe };
export type Fix = Action | { kind: 'start'; command: string };

interface NodeBase {
  name: string;
  place: Place;
  needs: string[];
  description?: string;
  hint?: string;
  /** Files, folders, globs and `$NAME`s whose change makes its last run, or its service, stale. */
  inputs?: string[];
  /** A suite with no `needs` does not need it. */
  onDemand?: boolean;
  /** It is established once for each worker of the suites that need it. */
  perWorker?: boolean;
  /** Variables that it provides, each a free port. */
  ports?: string[];
  /** The files, folders and globs that it writes. */
  outputs?: string[];
}

export interface ReplacedAddress {
  host: string;
  port: number;
  /** The entry of `ports` that has its true port, for a server that is not Node. */
  variable?: string;
  /** The Unix sockets that are the same address. */
  sockets?: string[];
}

export interface Assurance extends NodeBase {
  kind: 'assurance';
  check: Check;
  fix?: Fix;
  /** Replaces the default limit of the check, and of the fixer. */
  timeout?: { checkMs?: number; fixMs?: number };
  waitMs?: number;
  intervalMs?: number;
  shared?: boolean;
  /** Undefined where the config leaves it to the default. */
  disruptive?: boolean;
  /** Stops what the fixer started, where a signal cannot. */
  stopCommand?: string;
  /** How long its service has between TERM and KILL. */
  graceMs?: number;
  /** Whether a server that assure did not start will do. By default, only if it has no inputs. */
  reuse?: boolean;
  /** The addresses that each copy of its service stands for. */
  replaces?: ReplacedAddress[];
  /** Its service keeps nothing of a database in memory, so it may stay up when the data is reset. */
  stateless?: boolean;
  /** Set for a pool's own assurance, whose check and fix run once for each member. */
  pool?: Pool;
}

export interface Task extends NodeBase {
  kind: 'task';
  run: Action;
  timeoutMs?: number;
}

export interface Database extends NodeBase, Pick<Assurance, 'timeout'>, DatabaseSettings {
  kind: 'database';
}

/** What users know as an assurance: it holds or it does not. */
export type Condition = Assurance | Database;

export type GraphNode = Condition | Task;

export interface Member {
  id: string;
  [field: string]: unknown;
}

export interface Pool {
  name: string;
  place: Place;
  /** As written: `${NAME}` in them is not expanded yet. */
  members: Member[];
  min: number;
}

export interface Suite<Config = unknown> {
  name: string;
  place: Place;
  /** The name of its runner. */
  runner: string;
  /** Its entry in the config, whose other keys only its runner knows. */
  config: Config;
  /** Absolute. */
  cwd: string;
  /** Undefined means every assurance, and every task with outputs, that is not on demand. */
  needs?: string[];
  /** For this suite and its `@assure` features. `${NAME}` in them is not expanded yet. */
  env?: Variables;
  workers?: number;
  /** How many whole runs share its files on this machine. */
  shards?: number | 'auto';
  /** Each list's globs, from the suite's folder, match files that stay on one shard in their written order. */
  together?: string[][];
  /** Undefined where the config leaves it to the default. */
  sandbox?: boolean;
  /** It runs side by side with the neighbours that say so too. */
  concurrent?: boolean;
  retry?: number;
  timeoutMs?: number;
  /** The pool from which each worker gets a member. */
  uses?: string;
}

export interface LockTimes {
  /** How long a waiter waits before it gives up. */
  waitMs: number;
  /** How long a lock outlives a holder that died. */
  expiryMs: number;
}

/** Everything that config and the chosen environment say, before any file is discovered. */
export interface Settings {
  /** Absolute. Paths and commands are relative to it. */
  root: string;
  /** Relative to `root`; undefined when the conventions suffice. */
  configFile?: string;
  project: string;
  environment?: string;
  /** The names of all that the config defines. */
  environments: string[];
  /** An entry of `inputs` that matches nothing is exit 2. */
  strict: boolean;
  /** False accepts that a program which is not Node reaches a server at a replaced address. */
  fence: boolean;
  /** The top level's, then the chosen environment's. */
  variableSources: VariableSource[];
  /** Which fixers may run in this environment. */
  fixPolicy: boolean | string[];
  secrets: string[];
  /** Relative to `root`. `tasks` is unset if no folder holds tasks. */
  dirs: { assure: string; tasks?: string };
  /** Those defined in config, with one assurance for each pool that has a check. */
  nodes: GraphNode[];
  pools: Pool[];
  /** Undefined when config has no `suites`. */
  suites?: Suite[];
  locks: LockTimes;
  watch: { map: Record<string, string[]>; ignore: string[] };
}

export interface DeclaredVariable {
  name: string;
  value: string;
  place: Place;
  from: 'config' | 'environment';
  /** How `${NAME}` in it expands. `unexpanded` is taken literally because `envExpand` is not set. */
  syntax: 'config' | 'dotenv' | 'literal' | 'unexpanded';
}

/** The `env` and `envFile` of the top level, or of an environment. */
export interface VariableSource {
  /** Relative to the project root. They need not exist. */
  files: string[];
  /** As of now, lowest first, not expanded. It is the same array until a file changes. */
  read(): DeclaredVariable[];
  /** The files that must exist and do not, each with the failure to throw if nothing makes it. */
  missing(): { file: string; failure: Error }[];
}

export function isService(node: GraphNode): boolean {
  return node.kind === 'assurance' && node.fix?.kind === 'start';
}
