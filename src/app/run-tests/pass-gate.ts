import type { Copies } from '../../gate/copies.js';
import type { RunPlan } from '../../model/results.js';
import { isOpen, requireVariables, stepsOf } from '../gate.js';
import { openGate, type OpenGate } from '../open-gate.js';
import { holdUsageLocks } from '../usage-locks.js';
import type { TestRun } from './context.js';
import { needsOf } from './needs.js';
import { planAfterGate, type Plan, type SuitePlan } from './plan.js';
import { workersNeeded } from './worker-count.js';
import { requireSuiteVariables } from '../suite-environment.js';

export interface PassedGate extends OpenGate {
  /** Whether tests may start. If so, `plan` is final. */
  isOpen: boolean;
  plan: Plan;
}

export function dryRunPlan({ session, project: { graph } }: TestRun, plan: Plan): RunPlan {
  return {
    steps: stepsOf(graph.plan(needsOf(plan, graph, session).all), session),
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
  const vouched =
    receipt === undefined
      ? undefined
      : (await import('../receipt.js')).readReceipt(session, receipt, graph, revision);
  const outputs = draft.flatMap(({ listing }) => listing.outputs ?? []);
  const opened = await openGate(session, project, {
    vouched,
    outputs,
    resets: true,
  });
  const { gate, copies } = opened;
  let plan = draft;
  const mayStart = (): boolean =>
    partial ? !gate.firstFailing(needsOf(plan, graph, session).vital) : isOpen(gate);
  try {
    await gate.ensure(needsOf(draft, graph, session).all);
    if (!mayStart()) return { ...opened, plan, isOpen: false };
    if (isOpen(gate)) requireVariables(session, gate, graph);
    plan = await planAfterGate(run, draft);
    await gate.ensure(needsOf(plan, graph, session).all);
    if (mayStart()) plan = await withCopies(run, plan, copies);
    if (isOpen(gate))
      for (const { suite } of plan) requireSuiteVariables(suite, session.environment);
    if (mayStart()) await holdUsageLocks(session, opened);
    return { ...opened, plan, isOpen: mayStart() };
  } finally {
    for (const { history, mine, listing } of plan) history.markUnpassed(mine, listing.tests);
  }
}

/** Gives each worker of each suite its own copy of what is `perWorker`. */
async function withCopies(run: TestRun, plan: Plan, copies: Copies): Promise<Plan> {
  const copied: SuitePlan[] = [];
  for (const suite of plan) {
    const names = copies.among(needsOf([suite], run.project.graph, run.session).all);
    const count = names.length > 0 ? workersNeeded(suite, run) : undefined;
    if (count !== undefined && suite.mine.length > 0) await copies.ensure(names, count);
    copied.push({ ...suite, copies: count });
  }
  return copied;
}
