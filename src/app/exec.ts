import { isInsideRun } from '../gate/enclosing-run.js';
import { withLocalBins } from '../gate/environment.js';
import { codeOf, messageOf } from '../model/failure.js';
import type { RunError } from '../model/results.js';
import type { Project } from '../project/load.js';
import { runInForeground } from '../system/process/foreground.js';
import { isOpen, requireVariables, stepsOf } from './gate.js';
import { openGate } from './open-gate.js';
import type { GateOptions } from './options.js';
import type { Command, CommandOutcome } from './perform.js';
import { relyOnGate } from './reliance.js';
import { needsOf } from './run-tests/needs.js';
import { planBeforeGate } from './run-tests/plan.js';
import { parseRequest } from './run-tests/request.js';
import type { Session } from './session.js';

export interface ExecOptions extends GateOptions {
  /** The program and its arguments. */
  command: string[];
  json?: boolean;
}

/** `assure exec`: the gate, then a command. `handOver` must leave the terminal free for it. */
export function execCommand(options: ExecOptions, handOver: () => Promise<void>): Command {
  return behindGate(options, async (session) => {
    await handOver();
    return runProgram(options, session);
  });
}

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
      const project = await session.load({ gateFollows: !dryRun });
      const { graph } = project;
      graph.requireKnown(names, 'You asked for');
      const targets = names.length > 0 ? names : await neededByTests(session, project);
      await loaded(true);
      if (dryRun) return { plan: { steps: stepsOf(graph.plan(targets), session), suites: [] } };
      if (targets.length === 0 && graph.assurances.length === 0)
        session.tell('info', 'No assurances are defined, so the command runs with no gate.');

      const vouched = await vouchedFor(session, project);
      const opened = await openGate(session, project, { vouched });
      const { gate } = opened;
      await gate.ensure(targets);
      if (!isOpen(gate)) return { closed: true };
      requireVariables(session, gate, graph);
      await relyOnGate(session, graph, opened, { outlivesLocks: true });
      if (!isOpen(gate)) return { closed: true };

      await session.drivers.close();
      const ran = await work(session);
      const code = ran.command?.exitCode ?? 0;
      // Whoever interrupts a command does not want to wait for checks.
      const hasFailed = code !== 0 && code !== 130 && code !== 143 && !ran.error;
      return { ...ran, drift: hasFailed ? await gate.drift() : [] };
    },
  };
}

async function neededByTests(session: Session, project: Project): Promise<string[]> {
  const request = { ...parseRequest({}), colour: false, watching: false };
  return needsOf(await planBeforeGate({ session, request, project }), project.graph).all;
}

async function vouchedFor(
  session: Session,
  { graph }: Project,
): Promise<Map<string, Record<string, string>> | undefined> {
  const { receipt } = session.options;
  if (receipt === undefined) return undefined;
  const { revision } = await (await import('./origin/checkout.js')).Checkout.open(session);
  return (await import('./receipt.js')).readReceipt(session, receipt, graph, revision);
}

async function runProgram(
  { command: [file = '', ...args], json }: ExecOptions,
  session: Session,
): Promise<CommandOutcome> {
  session.workspace.signal.throwIfAborted();
  const cwd = session.pathOf('.');
  const env = withLocalBins({ ...session.environment.variables, PWD: cwd }, cwd);
  try {
    const exitCode = await runInForeground(file, args, { cwd, env, sparesStdout: json });
    return { command: { exitCode } };
  } catch (error) {
    const exitCode = codeOf(error) === 'ENOENT' ? 127 : 126;
    return { command: { exitCode }, error: whyNotStarted(file, error) };
  }
}

function whyNotStarted(file: string, error: unknown): RunError {
  if (codeOf(error) === 'EACCES') return { message: `"${file}" is not an executable file.` };
  if (codeOf(error) !== 'ENOENT')
    return { message: `"${file}" could not start: ${messageOf(error)}` };
  const hint = /[\s=|&;]/.test(file)
    ? "No shell reads the command. For pipes, && or NAME=value, write: assure exec -- sh -c '…'"
    : undefined;
  return { message: `"${file}" was not found, on PATH or in node_modules/.bin.`, hint };
}
