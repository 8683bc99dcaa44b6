// Shards on one machine. Those of `--shard I/N`, which are machines, are in machines/.
import type { Variables } from '../model/definitions.js';
import type { PlannedTest } from '../model/tests.js';
import type { Sandbox } from '../system/sandbox/sandbox.js';
import type { Estimate } from './estimate.js';
import { groupTests } from './groups.js';
import { balance } from './machines/balance.js';
import type { ScopeMode } from './test-scopes.js';

export interface LocalShard {
  /** Whole: with its copies, its number and its localhost. */
  env: Variables;
  sandbox?: Sandbox;
}

/** How a runner with workers of its own is started for a suite. A plain run is one shard. */
export interface Sharding {
  shards: LocalShard[];
  /** How many workers each has, whatever the runner's own config says. Unset in a plain run. */
  workers?: number;
  /** No start can write the runner's own reports, so they are made once all have ended. */
  defersReports: boolean;
  /** Set if the runner must tell of each file and test, through `SuiteRun.scopeCalls`. */
  scopes?: ScopeMode;
  /** It is listed to learn the runner's number of workers, which becomes that of the shards. */
  isTentative?: boolean;
}

/** What a further shard costs besides its start: a sandbox, and its part in the reports. */
const overheadMs = 2000;

/** Deals tests into at most `count` shares of about equal time. Each keeps the order given. */
export function sharesOf(tests: PlannedTest[], count: number, estimate: Estimate): PlannedTest[][] {
  const shares = balance(groupTests(tests), count, estimate).map((share) => new Set(share));
  return shares.map((share) => tests.filter((test) => share.has(test)));
}

/** How many shards each shorten the run by more than they cost. `durations` are those of its files. */
export function shardsThatPay(durations: number[], startMs: number, most: number): number {
  const total = durations.reduce((sum, ms) => sum + ms, 0);
  const longest = durations.reduce((a, b) => Math.max(a, b), 0);
  const timeOn = (count: number): number => Math.max(longest, total / count);
  let count = 1;
  while (count < most && timeOn(count) - timeOn(count + 1) > startMs + overheadMs) count++;
  return count;
}
