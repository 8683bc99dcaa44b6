// How many shards a suite gets on this machine.
import { statSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { estimator } from '../../suite/estimate.js';
import { findFiles, usualTestFiles } from '../../suite/find-files.js';
import { groupTests } from '../../suite/groups.js';
import { fileOf } from '../../suite/history.js';
import { shardsThatPay } from '../../suite/shards.js';
import type { SuitePlan } from './suite-plan.js';
import type { TestRequest } from './request.js';
import { durationsOf } from './worker-count.js';

/** What a runner with a server and a browser may need. */
const memoryOfShard = 2 ** 30;

/** The most that a runner is started side by side. Undefined if its own workers decide. */
export function mostShards(
  plan: SuitePlan,
  request: TestRequest,
  needsCopies: boolean,
): number | undefined {
  const { suite, driver, listing } = plan;
  const { options, debugging } = request;
  const workers = options.workers ?? suite.workers;
  const asked =
    options.shards ??
    suite.shards ??
    (needsCopies ? (workers ?? listing.fixedWorkers) : driver.lacksPool ? workers : undefined);
  if (debugging || options.recheck === 'each') return 1;
  if (asked === undefined) return undefined;
  if (filesNamed(request) === 1) return 1;
  return asked === 'auto' ? automatic(plan, request) : asked;
}

/** With nothing on record it takes what the machine allows, and so learns the rest. */
function automatic(plan: SuitePlan, request: TestRequest): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const most = Math.max(1, Math.min(availableParallelism(), Math.floor(memory / memoryOfShard)));
  const durations = durationsOf(plan);
  if (durations.size === 0) return most;
  const estimate = estimator(plan.listing.tests, durations);
  const machines = request.shard?.total ?? 1;
  const times =
    plan.mine.length > 0
      ? groupTests(plan.mine).map(estimate)
      : [...durations.values()].map((ms) => ms / machines);
  return shardsThatPay(times, plan.history.startUpMs ?? 0, most);
}

/**
 * How many shards are likely to get work, before the runner has listed its tests. A guess that is too
 * low costs time, as the others then start late. One that is too high starts a copy for nothing.
 */
export function likelyShares(plan: SuitePlan, request: TestRequest): number {
  const { selection, options, filter, shard } = request;
  const named = filesNamed(request);
  if (options.failed || filter || selection.names.length > 0) return 1;
  if (selection.paths.length > 0) return named ?? 1;
  const recorded = new Set([...durationsOf(plan).keys()].map(fileOf)).size;
  const files =
    recorded > 1 ? recorded : findFiles([...usualTestFiles, '**/*.feature'], plan.suite.cwd).length;
  return Math.max(1, Math.floor(files / (shard?.total ?? 1)));
}

/** Undefined unless the selection is of files alone. */
function filesNamed({ selection }: TestRequest): number | undefined {
  const paths = [...new Set(selection.paths.map(({ path }) => path))];
  const areFiles = paths.every((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  return (areFiles && paths.length) || undefined;
}
