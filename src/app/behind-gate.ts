import { isInsideRun } from '../variables/enclosing-run.js';
import type { Project } from '../project/load.js';
import { isOpen, requireVariables, stepsOf } from './gate.js';
import { openGate } from './open-gate.js';
import type { GateOptions } from './options.js';
import type { Command, CommandOutcome } from './perform.js';
import { holdUsageLocks } from './usage-locks.js';
import { needsOf } from './run-tests/needs.js';
import { planBeforeGate } from './run-tests/plan.js';
import { parseRequest } from './run-tests/request.js';
import type { Session } from './session.js';

/** Does the work once the gate is open, and keeps what the gate established in place meanwhile. */
export function behindGate(
  options: GateOptions,
  work: (session: Session) => Promise<CommandOutcome>,
): Command {
  const { names = [], dryRun } = options;
  return {
    async run({ session, loaded }) {
      // The run around this one may be waiting for it, so a gate here could wait for ever.
      if (names.length === 0 && !dryRun && isInsideRun(session.settings)) {
        await loaded(true);
        return work(session);
      }
      const project = await session.load();
      const { graph } = project;
      graph.requireKnown(names, 'You asked for');
      const targets = names.length > 0 ? names : await neededByTests(session, project);
      await loaded(true);
      if (dryRun) return { plan: { steps: stepsOf(graph.plan(targets), session), suites: [] } };
      if (targets.length === 0 && graph.assurances.length === 0)
        session.tell('info', 'No assurances are defined, so the command runs with no gate.');

      const vouched = await vouchedFor(session, project);
      const opened = await openGate(session, project, { vouched, inOriginal: true });
      const { gate } = opened;
      await gate.ensure(targets);
      if (!isOpen(gate)) return { closed: true };
      requireVariables(session, gate, graph);
      await holdUsageLocks(session, opened, { outlivesLocks: true });
      if (!isOpen(gate)) return { closed: true };

      await session.drivers.close();
      const ran = await work(session);
      const code = ran.command?.exitCode ?? 0;
      // Whoever interrupts a command does not want to wait for checks.
      const hasFailed = code !== 0 && code !== 130 && code !== 143 && !ran.error;
      const problems = await opened.routing.problems(hasFailed);
      const drift = hasFailed ? await gate.drift() : [];
      if (problems.length === 0 || ran.error) return { ...ran, drift };
      return {
        ...ran,
        drift,
        error: { message: problems.join('\n') },
      };
    },
  };
}

async function neededByTests(session: Session, project: Project): Promise<string[]> {
  const request = { ...parseRequest({}), colour: false, watching: false };
  return needsOf(await planBeforeGate({ session, request, project }), project.graph, session).all;
}

async function vouchedFor(session: Session, { graph }: Project): Promise<Set<string> | undefined> {
  const { receipt } = session.options;
  if (receipt === undefined) return undefined;
  const { revision } = await (await import('./origin/checkout.js')).Checkout.open(session);
  return (await import('./receipt.js')).readReceipt(session, receipt, graph, revision);
}
