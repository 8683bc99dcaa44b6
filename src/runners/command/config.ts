import type { Suite } from '../../model/definitions.js';

export interface CommandSuiteConfig {
  /** May hold `{files}`, or `{shard}` and `{shards}`; and `{junit}`. */
  command: string;
  /** Globs of the test files that `{files}` stands for. One that starts with `!` excludes. */
  files?: string[];
  /** The name of the JUnit report that the command writes to `{junit}`. */
  junit?: string;
  /** The pool from which each worker gets a member. */
  uses?: string;
}

export type CommandSuite = Suite<CommandSuiteConfig>;
