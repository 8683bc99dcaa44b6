import { no } from '../../model/answer.js';
import type { Project } from '../../project/load.js';
import { reliance } from '../../store/holding.js';
import { isOpen, requireVariables, stepsOf } from '../gate.js';
import type { Run } from '../perform.js';
import { needsOf } from './needs.js';
import type { Planner } from './plan.js';
import type { TestRequest } from './request.js';
import type { Stage } from './stage.js';
import { resultOf } from './suite-run.js';
import { workersFor } from './workers.js';

/** Runs the gate and fixes the plan. Undefined if no test may start. */
export async function passGate(
  run: Run,
  project: Project,
  planner: Planner,
  request: TestRequest,
): Promise<Stage | undefined> {
  const { session, result } = run;
  const { graph } = project;
  const { dryRun, receipt, partial } = request.options;
  if (graph.assurances.length === 0)
    session.tell('info', 'No assurances are defined, so the tests run with no gate.');
  const needed = graph.plan(needsOf(planner.plans, graph).all);
  if (dryRun) {
    const suites = planner.plans.map(({ suite, mine }) => ({
      name: suite.name,
      tests: mine.map(({ id, name }) => ({ id, name })),
    }));
    result.plan = { steps: stepsOf(needed, session), suites };
    return undefined;
  }
  const [first] = planner.plans;
  const features = needed.filter(
    (node) => node.kind === 'assurance' && node.check.kind === 'feature',
  );
  if (first)
    session.cucumber
      .get(first.suite.name)
      ?.standby.expect(features.length + Math.min(first.mine.length, workersFor(first, request)));
  const vouched =
    receipt === undefined
      ? undefined
      : (await import('../receipt.js')).readReceipt(session, receipt, graph);
  const stage = { ...run, request, graph, ...(await session.openGate(project, { vouched })) };
  const { gate } = stage;
  const mayStart = (): boolean =>
    partial ? !gate.firstFailing(needsOf(planner.plans, graph).vital) : isOpen(gate);
  const steps = [
    () => gate.ensure(needed.map(({ name }) => name)),
    async () => {
      if (isOpen(gate)) requireVariables(session, gate, graph);
      await planner.fix();
      // A scenario that the gate generated may need more.
      await gate.ensure(needsOf(planner.plans, graph).all);
    },
    () => rely(stage),
  ];
  try {
    for (const step of steps) {
      await step();
      if (mayStart()) continue;
      result.suites = planner.plans.map((plan) => resultOf(plan, 'blocked'));
      return undefined;
    }
    return stage;
  } finally {
    for (const { history, mine, listing } of planner.plans) history.promise(mine, listing.tests);
  }
}

/** Makes other runs' disruptive fixers wait until this run is over. */
async function rely({ session, gate, graph, context }: Stage): Promise<void> {
  const ran = new Set(gate.assurances.map(({ name }) => name));
  const names = graph.assurances
    .filter(({ name, disruptive }) => disruptive && ran.has(name))
    .map(({ name }) => name);
  if (names.length === 0) return;
  let waited = false;
  const onWait = (holders: string): void => {
    waited = true;
    session.tell('info', `The suite waits for ${holders}`);
  };
  const claim = { purpose: 'a running suite', shares: names.map(reliance) };
  const hold = await context.store.acquire(claim, { signal: session.workspace.signal, onWait });
  session.defer(() => hold.release());
  session.endWith(hold.lost);
  if (!waited) return;
  for (const { name, message } of await gate.drift())
    gate.revoke(name, no(`${message}\nIt held until another run's disruptive fixer ran.`));
}
