import type { RunPlan } from '../../model/results.js';
import { isOpen, requireVariables, stepsOf } from '../gate.js';
import { openGate, type OpenGate } from '../open-gate.js';
import { holdUsageLocks } from '../usage-locks.js';
import type { TestRun } from './context.js';
import type { GatedTestRun } from './gated-run.js';
import { needsOf } from './needs.js';
import { planAfterGate } from './plan.js';
import type { Plan } from './suite-plan.js';
import { isNumberedByConfig, RunShards } from './shards.js';
import { workerVariables } from '../../variables/worker-number.js';
import { requireSuiteVariables } from '../suite-environment.js';

export interface PassedGate extends OpenGate {
  /** Whether tests may start. If so, `plan` is final. */
  isOpen: boolean;
  plan: Plan;
  shards: RunShards;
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
    inOriginal: request.debugging !== undefined || draft.some(({ driver }) => driver.isHandedOver),
  });
  const { gate, copies } = opened;
  const shards = new RunShards({ ...run, ...opened });
  const gated: GatedTestRun = { ...run, ...opened, shards };
  if (isNumberedByConfig(run)) session.environment.provide(workerVariables(0), true);
  let plan = draft;
  const mayStart = (): boolean =>
    partial ? !gate.firstFailing(needsOf(plan, graph, session).vital) : isOpen(gate);
  try {
    await copies.ensure(needsOf(draft, graph, session).all, shards.copiesFor(draft));
    if (!mayStart()) return { ...opened, shards, plan, isOpen: false };
    if (isOpen(gate)) requireVariables(session, gate, graph);
    plan = await planAfterGate(gated, draft);
    for (const suite of plan) shards.of(suite).settle(suite);
    const busy = plan.filter(({ mine }) => mine.length > 0);
    await copies.ensure(needsOf(plan, graph, session).all, shards.copiesFor(busy));
    for (const suite of isOpen(gate) ? plan : [])
      requireSuiteVariables(suite.suite, shards.of(suite).environmentOf(0));
    if (mayStart()) await holdUsageLocks(session, opened);
    return { ...opened, shards, plan, isOpen: mayStart() };
  } finally {
    for (const { history, mine, listing } of plan) history.markUnpassed(mine, listing.tests);
  }
}
