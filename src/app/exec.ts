import { withLocalBins } from '../variables/environment.js';
import { codeOf, messageOf } from '../model/failure.js';
import type { RunError } from '../model/results.js';
import { registerWithGithub } from '../system/logs/kept-output.js';
import { runInForeground } from '../system/process/foreground.js';
import { behindGate } from './behind-gate.js';
import type { GateOptions } from './options.js';
import type { Command, CommandOutcome } from './perform.js';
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

async function runProgram(
  { command: [file = '', ...args], json }: ExecOptions,
  session: Session,
): Promise<CommandOutcome> {
  session.workspace.signal.throwIfAborted();
  const cwd = session.pathOf('.');
  const { variables, routingVariables } = session.environment;
  const env = withLocalBins({ ...variables, ...routingVariables, PWD: cwd }, cwd);
  const { masker } = session.workspace;
  registerWithGithub(masker);
  try {
    const exitCode = await runInForeground(file, args, { cwd, env, masker, stdoutToStderr: json });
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
