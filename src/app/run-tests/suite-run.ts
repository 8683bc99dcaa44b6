import type { SuiteResult } from '../../model/results.js';
import { resultsOf, type Outcome, type PlannedTest } from '../../model/tests.js';
import { passes } from '../../model/verdict.js';
import { estimator } from '../../suite/estimate.js';
import { groupTests } from '../../suite/groups.js';
import type { TestGroup } from '../../suite/feed.js';
import { ordered, parseOrder, type Order } from '../../suite/order.js';
import type { SharedQueue } from '../../suite/queue/join.js';
import { outcomeOf, unstarted } from '../../suite/outcomes.js';
import type { Executed } from '../../suite/schedule/orders.js';
import { schedule } from '../../suite/schedule/scheduler.js';
import { masked } from '../masking.js';
import { needsOfTest } from './needs.js';
import type { SuitePlan } from './plan.js';
import { machineName, type TestRequest } from './request.js';
import type { Stage } from './stage.js';
import { membersOf, workersFor, workerStarter } from './workers.js';

/** Other machines need batches to take, however few workers the first one has. */
const fewestBatchesInQueue = 8;

export function resultOf(
  plan: SuitePlan,
  status: SuiteResult['status'],
  errors: string[] = [],
): SuiteResult {
  return {
    name: plan.suite.name,
    status,
    durationMs: 0,
    workers: 0,
    busy: 0,
    errors,
    tests: plan.outcomes.flatMap(resultsOf),
  };
}

/** Every planned test gets exactly one outcome, whatever became of it. */
export function outcomesOf(
  tests: PlannedTest[],
  known: ReadonlyMap<string, Outcome>,
  why: string,
): Outcome[] {
  return tests.map((test) => known.get(test.id) ?? outcomeOf(test, unstarted('not-run', why)));
}

/** Runs one suite behind an open gate, and adds its result to the run's. */
export async function runSuite(plan: SuitePlan, stage: Stage): Promise<SuiteResult> {
  const { session, request } = stage;
  const { suite, runner, history, listing } = plan;
  const { emit } = session.workspace;
  const started = performance.now();
  const order = request.order ?? parseOrder(listing.defaults.order ?? 'duration');
  const seed = order.kind === 'random' ? order.seed : undefined;
  const pool = suite.runner === 'command' ? suite.uses : undefined;
  const workers = Math.min(
    workersFor(plan, request),
    pool ? membersOf(pool, stage).length : Infinity,
  );
  const parcels = parcelsOf(plan, order, workers, request);
  const queue = request.options.queue ? await joinQueueFor(plan, parcels, stage) : undefined;
  emit({
    type: 'suite-started',
    suite: suite.name,
    tests: plan.mine.length,
    workers: Math.min(workers, plan.mine.length),
    seed,
  });
  const executed = await execute(plan, queue ?? parcels, workers, stage);
  const own = [...executed.outcomes.values()].filter(
    ({ status }) => !queue || status !== 'not-run',
  );
  history.record(own);
  const green = executed.errors.length === 0 && !executed.thrown && own.every(passes);
  let errors = [
    ...executed.errors,
    ...((await runner.finish?.(masked(own, session.workspace.masker), green)) ?? []),
  ];
  let known = executed.outcomes;
  if (queue && !executed.thrown) {
    await queue.reportErrors(masked(errors, session.workspace.masker));
    errors = await queue.errors();
    known = new Map((await queue.outcomes()).map((outcome) => [outcome.id, outcome]));
  }
  await queue?.close();
  plan.outcomes = outcomesOf(plan.mine, known, 'no result came for it');
  const result = resultOf(
    plan,
    errors.length === 0 && plan.outcomes.every(passes) ? 'passed' : 'failed',
    errors,
  );
  Object.assign(result, {
    durationMs: Math.round(performance.now() - started),
    workers: executed.workers,
    busy: executed.busy,
    seed,
  });
  stage.result.suites.push(result);
  stage.trends.oftenFlaky.push(...history.oftenFlaky(plan.outcomes));
  emit({ type: 'suite-finished', result });
  if (executed.thrown) throw executed.thrown;
  return result;
}

function parcelsOf(
  { mine, runner, history, timings }: SuitePlan,
  order: Order,
  workers: number,
  { options }: TestRequest,
): TestGroup[] {
  const durations = new Map([...timings, ...history.durations]);
  const shares = options.queue ? Math.max(workers, fewestBatchesInQueue) : workers;
  const batches = options.recheck === 'each' ? undefined : runner.batch?.(mine, shares, durations);
  const parcels =
    batches?.map((batch) => [batch]) ??
    groupTests(mine).map((family) => family.map((test) => [test]));
  return ordered(parcels, order, estimator(mine, durations));
}

function execute(
  plan: SuitePlan,
  work: TestGroup[] | SharedQueue,
  workers: number,
  stage: Stage,
): Promise<Executed> {
  const { session, request, gate, graph, context, result } = stage;
  const { options } = request;
  const { emit, signal } = session.workspace;
  const pools = new Set(plan.mine.flatMap(({ uses }) => uses.map(({ pool }) => pool)));
  const members = new Map([...pools].map((pool) => [pool, membersOf(pool, stage)]));
  const findDrift = async (tests: PlannedTest[]): Promise<string | undefined> => {
    const drifted = await gate.drift();
    result.drift.push(...drifted.map((drift) => ({ ...drift, brokenBy: tests[0]?.id })));
    return drifted[0] && `${tests[0]?.id} broke ${drifted[0].name}`;
  };
  return schedule({
    suite: plan.suite.name,
    work,
    workers,
    bail: options.bail || plan.listing.defaults.bail === true,
    machine: request.shard || options.queue ? machineName(request) : undefined,
    runner: plan.runner,
    store: context.store,
    emit,
    signal,
    startWorker: workerStarter(plan, workers, stage),
    membersOf: (pool) => members.get(pool) ?? [],
    blockerOf(test) {
      const needs = options.partial ? needsOfTest(test, graph) : [];
      const failing = needs.length > 0 ? gate.firstFailing(needs) : undefined;
      return failing && `blocked by ${failing}`;
    },
    afterBatch: options.recheck === 'each' ? findDrift : undefined,
  });
}

async function joinQueueFor(
  { suite }: SuitePlan,
  parcels: TestGroup[],
  { session, request }: Stage,
): Promise<SharedQueue> {
  const { joinQueue } = await import('../../suite/queue/join.js');
  const { workspace, environment, settings } = session;
  const queue = await joinQueue({
    workspace,
    env: environment.variables,
    project: settings.project,
    environment: settings.environment,
    runId: request.options.runId,
    suite: suite.name,
    machine: machineName(request),
    times: settings.locks,
    parcels,
  });
  session.defer(() => queue.close());
  const settle = queue.settle.bind(queue);
  // What goes to Redis is stored, so it is masked first.
  return Object.assign(queue, {
    settle: (parcel: TestGroup, outcomes: Outcome[]) =>
      settle(parcel, masked(outcomes, workspace.masker)),
  });
}
