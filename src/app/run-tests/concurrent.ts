// Neighbouring suites that say `concurrent` are listed, and run, side by side.
import { availableParallelism } from 'node:os';
import { estimator } from '../../suite/estimate.js';
import type { TestRun } from './context.js';
import type { GatedTestRun } from './gated-run.js';
import type { Plan, SuitePlan } from './suite-plan.js';
import type { TestRequest } from './request.js';
import { durationsOf } from './worker-count.js';

/** The suites in their order, in lists that may each run at once. */
export function turnsOf(plan: Plan, { project, request }: TestRun): SuitePlan[][] {
  const isAlone = request.debugging !== undefined || request.options.recheck === 'each';
  const turns: SuitePlan[][] = [];
  const turn: SuitePlan[] = [];
  for (const suite of project.suites) {
    const own = plan.filter((one) => one.suite === suite);
    if (suite.concurrent && !isAlone) turn.push(...own);
    else turns.push(turn.splice(0), own);
  }
  return [...turns, turn].filter(({ length }) => length > 0);
}

/** How many workers the suites of a turn share. Starting a runner, and most tests, leave a core half idle. */
function workersShared({ options }: TestRequest): number {
  return options.workers ?? Math.max(4, 2 * availableParallelism());
}

/** Calls `list` for every suite, and gives its answers in the suites' order. */
export async function listInTurns<Listed>(
  run: GatedTestRun,
  draft: Plan,
  list: (suite: SuitePlan, runsNext: boolean) => Promise<Listed>,
): Promise<Listed[]> {
  const listed = new Map<SuitePlan, Listed>();
  const most = workersShared(run.request);
  const hasShards = (suite: SuitePlan): boolean => run.shards.of(suite).areApart;
  const [first = [], ...later] = turnsOf(draft, run);
  // A runner that has listed may wait, and then run. That saves its second start, but takes memory.
  const mayWait = first.length > 1 ? !first.some(hasShards) : later.length === 0;
  const waiting = mayWait ? first.slice(0, 2 * most) : [];
  // Those come last, so that no other suite's command runs while they wait.
  for (const turn of [first.slice(waiting.length), ...later, waiting]) {
    const runsNext = turn === waiting;
    if (runsNext && turn.length > 1)
      for (const { suite } of turn) run.session.drivers.outputs.hold(suite.name);
    await sideBySide(
      turn,
      (suite, running) => running.length < most && !(hasShards(suite) && running.some(hasShards)),
      async (suite) => void listed.set(suite, await list(suite, runsNext)),
    );
  }
  return draft.flatMap((suite) => listed.get(suite) ?? []);
}

/** Calls `work` for each suite of a turn, the longest first. The output is that of one after another. */
export async function runTurn(
  { session, request, shards }: GatedTestRun,
  turn: SuitePlan[],
  work: (suite: SuitePlan) => Promise<void>,
): Promise<void> {
  const { outputs } = session.drivers;
  const msOf = (suite: SuitePlan): number => estimator(suite.mine, durationsOf(suite))(suite.mine);
  const workersOf = (suite: SuitePlan): number =>
    Math.min(shards.of(suite).workers, suite.mine.length);
  // Shards are numbered within a suite, so two suites at once would share their copies.
  const hasShards = (suite: SuitePlan): boolean => shards.of(suite).areApart;
  const fits = (suite: SuitePlan, running: SuitePlan[]): boolean =>
    !(hasShards(suite) && running.some(hasShards)) &&
    [suite, ...running].reduce((sum, one) => sum + workersOf(one), 0) <= workersShared(request);
  const isTimed = turn.every((suite) => durationsOf(suite).size > 0);
  let shown: Promise<unknown> = Promise.resolve();
  await sideBySide(isTimed ? turn.toSorted((a, b) => msOf(b) - msOf(a)) : turn, fits, (suite) => {
    const { name } = suite.suite;
    outputs.hold(name);
    const done = shown.then(() => outputs.release(name));
    const working = work(suite);
    shown = Promise.allSettled([done, working]);
    return working;
  }).finally(() => shown);
}

/** Starts the first item that fits beside those at work, until none is left. One that throws stops that. */
async function sideBySide<Item>(
  items: Item[],
  fits: (item: Item, running: Item[]) => boolean,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const waiting = new Set(items);
  const running = new Map<Item, Promise<unknown>>();
  const errors: unknown[] = [];
  while (running.size > 0 || (waiting.size > 0 && errors.length === 0)) {
    for (const item of errors.length > 0 ? [] : waiting) {
      if (running.size > 0 && !fits(item, [...running.keys()])) continue;
      waiting.delete(item);
      const done = work(item).catch((error: unknown) => errors.push(error));
      running.set(
        item,
        done.then(() => running.delete(item)),
      );
    }
    await Promise.race(running.values());
  }
  if (errors.length > 0) throw errors[0];
}
