import type { Gate } from '../../gate/gate.js';
import type { RunPlan } from '../../model/results.js';
import type { Store } from '../../store/store.js';
import { isOpen, requireVariables, stepsOf } from '../gate.js';
import { openGate } from '../open-gate.js';
import { relyOnGate } from '../reliance.js';
import type { TestRun } from './context.js';
import { needsOf } from './needs.js';
import { planAfterGate, type Plan } from './plan.js';
import { workersExpected } from './worker-count.js';
import { requireSuiteVariables } from '../suite-environment.js';

export interface PassedGate {
  gate: Gate;
  store: Store;
  /** Whether tests may start. If so, `plan` is final. */
  isOpen: boolean;
  plan: Plan;
}

export function dryRunPlan({ session, project: { graph } }: TestRun, plan: Plan): RunPlan {
  return {
    steps: stepsOf(graph.plan(needsOf(plan, graph).all), session),
    suites: plan.map(({ suite, mine }) => ({
      name: suite.name,
      tests: mine.map(({ id, name }) => ({ id, name })),
    })),
  };
}

/** Runs the gate for the draft, lists the tests again, and runs it for whatever more they need. */
export async function passGate(run: TestRun, draft: Plan): Promise<PassedGate> {
  const { session, request, project } = run;
  const { graph } = project;
  const { receipt, partial } = request.options;
  const revision = run.origin?.checkout.revision;
  prepareWorkers(run, draft);
  const vouched =
    receipt === undefined
      ? undefined
      : (await import('../receipt.js')).readReceipt(session, receipt, graph, revision);
  const outputs = draft.flatMap(({ listing }) => listing.outputs ?? []);
  const opened = await openGate(session, project, { vouched, outputs, watching: request.watching });
  const { gate, store } = opened;
  let plan = draft;
  const mayStart = (): boolean =>
    partial ? !gate.firstFailing(needsOf(plan, graph).vital) : isOpen(gate);
  try {
    await gate.ensure(needsOf(draft, graph).all);
    if (!mayStart()) return { gate, store, plan, isOpen: false };
    if (isOpen(gate)) requireVariables(session, gate, graph);
    plan = await planAfterGate(run, draft);
    await gate.ensure(needsOf(plan, graph).all);
    if (isOpen(gate))
      for (const { suite } of plan) requireSuiteVariables(suite, session.environment);
    if (mayStart()) await relyOnGate(session, graph, opened);
    return { gate, store, plan, isOpen: mayStart() };
  } finally {
    for (const { history, mine, listing } of plan) history.markUnpassed(mine, listing.tests);
  }
}

/** The first suite's workers can start while the gate runs. Assurances written as tests take one each. */
function prepareWorkers({ request, project: { graph } }: TestRun, plan: Plan): void {
  const [first] = plan;
  if (!first) return;
  const forGate = graph
    .plan(needsOf(plan, graph).all)
    .filter((node) => node.kind === 'assurance' && 'suite' in node.check).length;
  first.driver.prepareWorkers?.(forGate + (workersExpected(first, request) ?? 1));
}
