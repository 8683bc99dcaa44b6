/** What every run takes. Each option is the command-line flag of the same name. */
export interface RunOptions {
  /** Where to look for the config, and what other paths here are relative to. */
  cwd?: string;
  config?: string;
  /** The name of an environment in the config. */
  env?: string;
  /** `false` runs no fixer. */
  fix?: boolean;
  bail?: boolean;
  dryRun?: boolean;
  /** Runs tasks even if their inputs have not changed. */
  force?: boolean;
  /** At the end, stops the services that this run started. */
  stop?: boolean;
  junit?: string;
  html?: string;
  receipt?: string;
  /** Ends the run in order, as Ctrl-C does. */
  signal?: AbortSignal;
}

export interface GateOptions extends RunOptions {
  /** Only these, and what they need. Default: every assurance. */
  names?: string[];
}

export interface TestOptions extends RunOptions {
  /** Files or folders, each perhaps with `:LINE`. */
  paths?: string[];
  /** What follows `--`: arguments for the test runner. */
  args?: string[];
  suite?: string | string[];
  tags?: string | string[];
  name?: string | string[];
  profile?: string | string[];
  format?: string | string[];
  workers?: number;
  /** How many whole runs share each suite on this machine. */
  shards?: number | 'auto';
  retry?: number;
  /** `true`, or `[HOST:]PORT`. */
  inspect?: boolean | string;
  inspectBrk?: boolean | string;
  failed?: boolean;
  order?: 'duration' | 'defined' | 'random' | `random:${string}`;
  partial?: boolean;
  allowEmpty?: boolean;
  recheck?: 'on-failure' | 'always' | 'each' | 'never';
  /** `I/N`, such as `2/4`. */
  shard?: string;
  timings?: string;
  results?: string;
  queue?: boolean;
  runId?: string;
}
