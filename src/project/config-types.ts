import type { Duration } from '../model/duration.js';
import type { EngineName } from '../nodes/database/engines/index.js';
import type { DatabaseKeys } from './config/databases.js';
import type { RunnerConfig } from '../runners/index.js';

/** Numbers and booleans become text. Strings may hold `${NAME}` and `${NAME:-default}`. */
export type VariablesConfig = Record<string, string | number | boolean>;

/** A check that needs no command. Its strings may hold `${NAME}` and `${NAME:-default}`. */
export type ProbeConfig =
  /** A program is on PATH, with the subcommand if one is given, in a version within the semver range. */
  | { tool: string; version?: string }
  /** Variables are set and not empty. */
  | { env: string[] }
  /** A file or folder exists. */
  | { file: string; contains?: string }
  /** `host:port` accepts connections. */
  | { tcp: string }
  /** Nothing on this machine listens on the port. */
  | { portFree: number | string }
  | HttpProbeConfig
  /** The database at this URL answers a query. The key is its engine, such as `postgres`. */
  | { [Name in EngineName]: Record<Name, string> }[EngineName]
  /** The Redis at this URL answers PING, and has loaded its data. */
  | { redis: string }
  /** The service that this assurance started still runs, and has printed a match for this regular expression. */
  | { log: string }
  /** The disk that holds a path has this much room, such as `2GB`. */
  | { disk: string; free: string };

export interface HttpProbeConfig {
  /** The URL to request. */
  http: string;
  /** By default, GET. */
  method?: string;
  /** The statuses that pass, or classes of them such as `4xx`. By default, `2xx`. */
  status?: number | string | (number | string)[];
  /** A PEM file with a further certificate or authority to trust. */
  ca?: string;
  /** Accepts any certificate. */
  insecure?: boolean;
  /** Text that the body must hold. */
  contains?: string;
  /** Data that the body must match. Objects in the body may have further keys. */
  json?: unknown;
  headers?: Record<string, string>;
}

interface NodeConfig {
  /** The assurances and tasks that come first. */
  needs?: string[];
  /** What it is for, as listings show it. */
  description?: string;
  /** What to do when it fails. */
  hint?: string;
}

/** The long form of `fix`. It has either `start` or `run`. */
export interface FixConfig {
  /** A service to start and leave running. */
  start?: string;
  /** A command that establishes the condition, and returns. */
  run?: string;
  /** A command that stops it, for what a signal cannot stop. */
  stop?: string;
  /** How long a service has between TERM and KILL (3 s). */
  grace?: Duration;
  /** Whether a server that assure did not start will do. By default, only if the service has no inputs. */
  reuse?: boolean;
}

export interface AssuranceConfig extends NodeConfig {
  /** A command that exits 0 when the condition holds, or a probe. */
  check: string | ProbeConfig;
  /** A command that establishes the condition, or a service to start and leave running. */
  fix?: string | FixConfig;
  /** Files, folders, globs and `$NAME`s whose change calls for the fixer. A service's default is the source. */
  inputs?: string[];
  /** Each worker gets a copy of its own. */
  perWorker?: boolean;
  /** Variables that it provides, each a free port. */
  ports?: string[];
  /** The `HOST:PORT` that each copy of its service stands for. A map names the entry of `ports` for each. */
  replaces?: string | string[] | Record<string, string>;
  /** Its service keeps nothing of a database in memory, so it stays up when the data is reset. */
  stateless?: boolean;
  /** The limit on one run of the check (60 s) and of the fixer (10 min). One value sets both. */
  timeout?: Duration | { check?: Duration; fix?: Duration };
  /** How long to poll the check: after the fixer, or at once if there is none. */
  wait?: Duration;
  /** The pause between tries while polling. */
  interval?: Duration;
  /** `assure test` runs it only when something selected needs it. */
  onDemand?: boolean;
  /** It is about the target, not this machine, so a receipt can cover it. */
  shared?: boolean;
  /** `false` lets its fixer run while another run's suite relies on it. */
  disruptive?: boolean;
}

export interface TaskConfig extends NodeConfig {
  /** The command. */
  run: string;
  /** Files, folders, globs and `$NAME`s. It is skipped while they are as at its last success. */
  inputs?: string[];
  /** The files, folders and globs that it writes. It runs again if they change. */
  outputs?: string[];
  /** A suite with no `needs` does not need it, though it has `outputs`. */
  onDemand?: boolean;
  /** The limit on its run. */
  timeout?: Duration;
}

/** A database for each shard, copied from a template. */
export type DatabaseConfig = NodeConfig & Pick<AssuranceConfig, 'timeout'> & DatabaseKeys;

export interface PoolConfig extends Pick<
  AssuranceConfig,
  keyof NodeConfig | 'timeout' | 'wait' | 'interval' | 'shared'
> {
  /** What scenarios lease, one holder at a time. Strings may hold `${NAME}`. */
  members?: { id: string; [field: string]: unknown }[];
  /** A command that runs for each member, which it finds as JSON in `ASSURE_MEMBER`. */
  check?: string;
  /** A command that runs for each member whose check is unmet. */
  fix?: string;
  /** The fewest good members with which the gate opens. By default 1. */
  min?: number;
}

interface SuiteConfigBase {
  /** The folder that it runs in. */
  cwd?: string;
  /** The assurances and tasks that come first. By default, every assurance, and every task with `outputs`, that is not `onDemand`. */
  needs?: string[];
  /** Variables for this suite and its `@assure` features. */
  env?: VariablesConfig;
  /** How many processes run tests at once. */
  workers?: number;
  /** How many whole runs share its files on this machine, side by side. */
  shards?: number | 'auto';
  /** Lists of globs. The files of each list stay on one shard, in their written order. */
  together?: string[][];
  /** Whether each shard works in a mirror of the repository. */
  sandbox?: boolean;
  /** It runs side by side with the neighbouring suites that say so too. */
  concurrent?: boolean;
  /** How many more times a failed test runs. */
  retry?: number;
  /** How long a worker may spend on one scenario or command. */
  timeout?: Duration;
}

export type SuiteConfig = SuiteConfigBase & RunnerConfig;

/** A dotenv file. It must exist, or be made by a fixer or a task, unless it is `optional`. */
export type EnvFileConfig = string | { path: string; optional?: boolean };

export interface EnvironmentConfig {
  env?: VariablesConfig;
  /** Dotenv files. They override `env`, and later ones win. */
  envFile?: EnvFileConfig | EnvFileConfig[];
  /** Keys that replace those of the pool with the same name. */
  pools?: Record<string, PoolConfig>;
  /** Whether fixers may run here, or the assurances whose fixers may. `false` by default for production. */
  fix?: boolean | string[];
}

/** Paths and commands are relative to the folder of the config file. */
export interface Config {
  $schema?: string;
  /** Makes it exit 2 when an entry of `inputs` matches nothing. */
  strict?: boolean;
  /** `false` accepts that a program which is not Node reaches a server at a replaced address. */
  fence?: boolean;
  /** Runs with the same project and environment share locks. By default, the package's name. */
  project?: string;
  assurances?: Record<string, AssuranceConfig>;
  tasks?: Record<string, TaskConfig>;
  databases?: Record<string, DatabaseConfig>;
  /** They run in the order written. By default, the project's Cucumber suite. */
  suites?: Record<string, SuiteConfig>;
  /** Variables for all that runs. The real environment overrides them. */
  env?: VariablesConfig;
  /** Dotenv files. They override `env`, and later ones win. */
  envFile?: EnvFileConfig | EnvFileConfig[];
  /** Whether `${NAME}` expands in env files, as under dotenv-expand. */
  envExpand?: boolean;
  /** What `--env` and `ASSURE_ENV` choose from. */
  environments?: Record<string, EnvironmentConfig>;
  pools?: Record<string, PoolConfig>;
  /** Variables and member fields to mask, besides those named like a secret. */
  secrets?: string[];
  /** Other names for the `assure` and `tasks` folders. */
  dirs?: { assure?: string; tasks?: string | false };
  /** How long to wait for a lock (10 min), and how long one outlives a dead holder (10 s). */
  locks?: { wait?: Duration; expiry?: Duration };
  /** For `--watch`: the tests to run when a glob's files change, and globs to ignore. */
  watch?: { map?: Record<string, string | string[]>; ignore?: string[] };
}
