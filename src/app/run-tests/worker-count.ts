import { availableParallelism } from 'node:os';
import type { Durations } from '../../model/tests.js';
import { estimator } from '../../suite/estimate.js';
import { workersThatPay } from '../../suite/schedule/worker-pay.js';
import type { TestRun } from './context.js';
import type { SuitePlan } from './suite-plan.js';
import type { TestRequest } from './request.js';

/** The most workers that a suite may have. */
export function workersFor(plan: SuitePlan, request: TestRequest): number {
  const { options } = request;
  if (plan.listing.fixedWorkers) return plan.listing.fixedWorkers;
  if (options.recheck === 'each' || whyOneWorker(plan, request)) return 1;
  // Where assure has the workers, each is a shard, and the scheduler starts only those that pay.
  const shards = options.shards ?? (options.workers === undefined ? plan.suite.shards : undefined);
  if (shards !== undefined) return shards === 'auto' ? availableParallelism() : shards;
  return (
    options.workers ?? plan.suite.workers ?? plan.listing.defaults.workers ?? availableParallelism()
  );
}

export function whyOneWorker({ listing }: SuitePlan, request: TestRequest): string | undefined {
  const { debugging } = request;
  return debugging ? `${debugging.reason}, so assure sets no time limit` : listing.whyOneWorker;
}

/** How many workers will be worth their start-up, going by earlier runs. Undefined on a first run. */
export function workersExpected(plan: SuitePlan, request: TestRequest): number | undefined {
  const { loadMs } = plan.history;
  if (loadMs === undefined || request.options.queue) return undefined;
  const { mine } = plan;
  const waiting = { tests: mine.length, expectedMs: estimator(mine, durationsOf(plan))(mine) };
  return workersThatPay(waiting, loadMs, Math.min(workersFor(plan, request), mine.length));
}

/** How many workers will get work. Only those get a copy of what is `perWorker`, since each has a cost. */
export function workersNeeded(plan: SuitePlan, { request, session }: TestRun): number {
  const { suite, mine } = plan;
  const members = session.settings.pools.find(({ name }) => name === suite.uses)?.members.length;
  const most = workersExpected(plan, request) ?? workersFor(plan, request);
  // A serial group has one worker. Tests that an event ties together may have several.
  const shares = new Set(mine.map(({ id, serial = id }) => serial)).size;
  return Math.max(1, Math.min(most, shares, members ?? Infinity));
}

export function durationsOf({ timings, history }: SuitePlan): Durations {
  const { durations } = history;
  return timings.size === 0 ? durations : new Map([...timings, ...durations]);
}
