import { rmSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Gate } from '../gate/gate.js';
import { unsetForGood } from '../nodes/unset.js';
import type { GraphNode } from '../model/definitions.js';
import { describeNode } from '../model/describe.js';
import { Failure } from '../model/failure.js';
import type { Graph } from '../model/graph.js';
import type { RunPlan } from '../model/results.js';
import { holds } from '../model/verdict.js';
import { openGate, type OpenGate } from './open-gate.js';
import type { GateOptions } from './options.js';
import type { Command } from './perform.js';
import type { Session } from './session.js';

/** `assure gate` and `assure run`. With no names it is every assurance. */
export function gateCommand(
  options: GateOptions,
  then?: (opened: OpenGate, graph: Graph, session: Session) => Promise<void>,
): Command {
  const { names = [], dryRun, cwd = '.' } = options;
  const receipt =
    options.receipt === undefined || dryRun ? undefined : resolve(cwd, options.receipt);
  return {
    // Whatever goes wrong from here on, an earlier receipt must not vouch for this gate.
    before() {
      if (receipt === undefined) return;
      if (statSync(receipt, { throwIfNoEntry: false })?.isDirectory())
        throw new Failure('usage', `--receipt needs a file, and ${options.receipt} is a folder.`);
      rmSync(receipt, { force: true });
    },
    async run({ session, loaded }) {
      const { variables } = session.environment;
      const project = await session.load();
      const { graph } = project;
      const targets = targetsOf(names, graph, session);
      await loaded();
      if (dryRun) return { plan: { steps: stepsOf(graph.plan(targets), session), suites: [] } };
      const checkout =
        receipt === undefined
          ? undefined
          : await (await import('./origin/checkout.js')).Checkout.open(session);
      const opened = await openGate(session, project, {
        named: names,
        repaired: options.fix === false ? names : [],
      });
      const { gate } = opened;
      await gate.ensure(targets);
      await checkout?.noteWritten(gate.changes > 0 ? graph : undefined);
      if (!isOpen(gate)) return {};
      requireVariables(session, gate, graph);
      await then?.(opened, graph, session);
      if (receipt && isOpen(gate))
        (await import('./receipt.js')).writeReceipt(receipt, {
          session,
          gate,
          graph,
          variables,
          revision: checkout?.revision,
        });
      return {};
    },
  };
}

/** One try of each check, for the health page: never a fixer, and never a task. */
export const checksCommand: Command = {
  remembered: false,
  async run({ session }) {
    const project = await session.load();
    const targets = targetsOf([], project.graph, session);
    const { gate } = await openGate(session, project, {
      checksOnly: true,
      whyNoFix: () => 'this page only checks',
      whyNoWrites: () => 'this page only checks',
    });
    await gate.ensure(targets);
    return {};
  },
};

export function isOpen({ results }: Gate): boolean {
  return results.every(holds);
}

export function stepsOf(nodes: GraphNode[], session: Session): RunPlan['steps'] {
  return nodes.map((node) => {
    const { name } = node;
    const { check, fix } = describeNode(node);
    if (node.kind === 'task') return { name, kind: 'task', check };
    return { name, kind: 'assurance', check, fix: session.whyNoFix(name) ? undefined : fix };
  });
}

/** A variable in config may refer to a provided one. Once nothing is left to provide it, it is a mistake. */
export function requireVariables(session: Session, gate: Gate, graph: Graph): void {
  const { problem } = session.environment;
  if (problem) throw problem;
  const ranAll =
    gate.pending(
      graph.assurances.map(({ name }) => name),
      gate.firstCopy,
    ).length === 0;
  if (ranAll) session.environment.warnOfGaps();
  const { unresolved } = session.environment;
  const wrong = ranAll
    ? unresolved[0]
    : unsetForGood(session.environment, graph, session.settings.root);
  if (wrong) throw new Failure('usage', `${wrong.reason}.`, { place: wrong.variable.place });
  for (const { reason } of unresolved) session.tell('warning', `${reason}.`);
}

function targetsOf(names: string[], graph: Graph, { settings }: Session): string[] {
  graph.requireKnown(names, 'You asked for');
  const targets = names.length > 0 ? names : graph.assurances.map(({ name }) => name);
  if (targets.length > 0) return targets;
  const { configFile, dirs, suites } = settings;
  const start = configFile ? `Add "assurances" to ${configFile}` : 'Run `assure init`';
  const without = suites?.length ? ' `assure test` alone runs the suites with no gate.' : '';
  throw new Failure('usage', `No assurances are defined in ${settings.root}.`, {
    hint: `${start}, or add ${dirs.assure}/assure_NAME.ts, .sh or .feature.${without}`,
  });
}
