import type { Gate } from '../../gate/gate.js';
import { no } from '../../model/answer.js';
import type { RunPlan } from '../../model/results.js';
import { reliance } from '../../store/holding.js';
import type { Store } from '../../store/store.js';
import { isOpen, requireVariables, stepsOf } from '../gate.js';
import type { GatedTestRun, TestRun } from './context.js';
import { needsOf } from './needs.js';
import { planAfterGate, workersFor, type Plan } from './plan.js';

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
  prepareWorkers(run, draft);
  const vouched =
    receipt === undefined
      ? undefined
      : (await import('../receipt.js')).readReceipt(session, receipt, graph);
  const { gate, store } = await session.openGate(project, { vouched });
  let plan = draft;
  const mayStart = (): boolean =>
    partial ? !gate.firstFailing(needsOf(plan, graph).vital) : isOpen(gate);
  try {
    await gate.ensure(needsOf(draft, graph).all);
    if (!mayStart()) return { gate, store, plan, isOpen: false };
    if (isOpen(gate)) requireVariables(session, gate, graph);
    plan = await planAfterGate(run, draft);
    await gate.ensure(needsOf(plan, graph).all);
    if (mayStart()) await holdOffDisruptiveFixers({ ...run, gate, store });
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
  first.driver.prepareWorkers?.(forGate + Math.min(first.mine.length, workersFor(first, request)));
}

/** Makes other runs' disruptive fixers wait until this run is over. */
async function holdOffDisruptiveFixers({
  session,
  project,
  gate,
  store,
}: GatedTestRun): Promise<void> {
  const ran = new Set(gate.assurances.map(({ name }) => name));
  const names = project.graph.assurances
    .filter(({ name, disruptive }) => disruptive && ran.has(name))
    .map(({ name }) => name);
  if (names.length === 0) return;
  let waited = false;
  const onWait = (holders: string): void => {
    waited = true;
    session.tell('info', `The suite waits for ${holders}`);
  };
  const claim = { purpose: 'a running suite', shares: names.map(reliance) };
  const hold = await store.acquire(claim, { signal: session.workspace.signal, onWait });
  session.defer(() => hold.release());
  session.endWith(hold.lost);
  if (!waited) return;
  for (const { name, message } of await gate.drift())
    gate.revoke(name, no(`${message}\nIt held until another run's disruptive fixer ran.`));
}
