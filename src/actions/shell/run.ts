// Runs commands and scripts, and tells their "no" from a slip that kept them from looking.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { cannotTell, neverStarted, no, type Answer } from '../../model/answer.js';
import { Log } from '../../system/logs/log.js';
import { runProcess, type ChildOptions } from '../../system/process/child.js';
import { answerToEnding } from '../../system/process/ending.js';
import { findProgram } from '../../system/process/find-program.js';
import type { Program } from '../../system/process/program.js';
import { complaintIn, programNotFoundIn } from '../../system/process/shell-output.js';
import { readText } from '../../system/files/io.js';
import { missingScriptIn } from '../../system/files/npm-scripts.js';
import type { Workspace } from '../../system/workspace.js';
import { programForScript, syntaxCheckOf } from './script.js';
import { asksForAbsentProgram, emptyOperandIn, missingEntryIn, nodeBugIn } from './slips.js';

export async function runCommand(
  command: string,
  options: ChildOptions,
  workspace: Workspace,
): Promise<Answer> {
  const subject = quoted(command);
  const variable = /^\s*\$\{?([A-Za-z_]\w*)\}?\s*$/.exec(command)?.[1];
  if (variable && !options.env[variable]?.trim())
    return neverStarted(`${subject} is no command, since ${variable} is not set`);
  const ending = await runProcess({ kind: 'shell', command, strict: true }, options);
  const answer = answerToEnding(ending, subject);
  const empty = answer.kind === 'holds' && emptyOperandIn(command, options.env);
  if (empty)
    return cannotTell(
      `${subject} tests nothing, since ${empty} is not set. Write "$${empty}" in quotes`,
    );
  // npm exits 1 for a script that it lacks, and under `-s` says nothing.
  const script = answer.kind === 'unmet' && missingScriptIn(command, options.cwd);
  if (script) return neverStarted(`${subject} cannot run: package.json has no script "${script}"`);
  // `-n` is set on a line of its own, since a shell parses a whole line before it runs any of it.
  const syntaxCheck = (): Program | undefined =>
    process.platform === 'win32' ? undefined : { kind: 'shell', command: `set -n\n${command}` };
  return reviewed(answer, { subject, text: () => command, syntaxCheck, options, workspace });
}

export async function runScript(
  file: string,
  options: ChildOptions,
  workspace: Workspace,
): Promise<Answer> {
  const path = join(options.cwd, file);
  if (!existsSync(path)) return neverStarted(`${file} is no longer there`);
  const program = await programForScript(path);
  // Left to the shell, a missing interpreter would exit 127 and pass for the script's own "no".
  if (!findProgram(program.file, options.cwd, options.env))
    return neverStarted(`${file} needs ${program.file}, which is not on PATH`);
  const answer = answerToEnding(await runProcess(program, options), file);
  const syntaxCheck = (): Program | undefined =>
    existsSync(path) ? syntaxCheckOf(path) : undefined;
  const text = (): string => (existsSync(path) ? readText(path) : '');
  return reviewed(answer, { subject: file, text, syntaxCheck, options, workspace });
}

/** A command, short enough for a message. */
export function quoted(command: string): string {
  return command.length > 80 || command.includes('\n') ? 'the command' : `\`${command}\``;
}

interface ShellRun {
  subject: string;
  text: () => string;
  /** Parses it without running it. */
  syntaxCheck: () => Program | undefined;
  options: ChildOptions;
  workspace: Workspace;
}

async function reviewed(answer: Answer, run: ShellRun): Promise<Answer> {
  const { subject, options } = run;
  if (answer.kind === 'error') return answer;
  const lines = options.log.remembered;
  const notFound = programNotFoundIn(lines);
  if (notFound === '[[')
    return cannotTell(`${subject} uses [[, which sh does not know. Use [, or a bash script`);
  if (answer.kind === 'holds') return { ...answer, notFound };
  // Under dash, `command -v` answers "no" with the exit code that otherwise means a typo.
  if (answer.exitCode === 127 && !notFound && asksForAbsentProgram(run.text(), options))
    return no(`${subject} did not find the program that it asks for`);
  const complaint = (await syntaxErrorOf(run)) ?? complaintIn(lines);
  if (complaint) return cannotTell(`the shell cannot parse ${subject}: ${complaint}`);
  const entry = missingEntryIn(lines);
  if (entry) return neverStarted(`${subject} cannot run: there is no ${entry}`);
  const bug = nodeBugIn(lines);
  return bug ? cannotTell(`${subject} crashed: ${bug}`) : answer;
}

async function syntaxErrorOf({
  syntaxCheck,
  options,
  workspace,
}: ShellRun): Promise<string | undefined> {
  const program = syntaxCheck();
  if (!program) return undefined;
  const log = new Log(workspace, 'shell-syntax', 'none');
  const ending = await runProcess(program, { ...options, log, leftovers: 'end' });
  if (ending.kind !== 'exited' || ending.code === 0 || ending.code === 127) return undefined;
  return log.remembered[0]?.replace(/^.*?\d+: /, '');
}
