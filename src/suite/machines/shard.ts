import type { Durations, PlannedTest } from '../../model/tests.js';
import { estimator } from '../estimate.js';
import { groupTests } from '../groups.js';
import { balance } from './balance.js';

export interface Shard {
  /** From 1. */
  index: number;
  total: number;
}

/** One machine's share, in the order given. It depends only on the set of tests and the durations. */
export function shardOf(tests: PlannedTest[], shard: Shard, durations: Durations): PlannedTest[] {
  const parts = balance(groupTests(tests), shard.total, estimator(tests, durations));
  const share = new Set(parts[shard.index - 1]);
  return tests.filter((test) => share.has(test));
}
