import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { CommandSuite } from './config.js';
import { inspectorFilter, splitInspectorLines } from '../../model/inspector-lines.js';
import type { LocalShard } from '../../suite/shards.js';
import { runProcess } from '../../system/process/child.js';
import { digest } from '../../system/files/digest.js';
import { expandScripts } from '../../system/files/npm-scripts.js';
import type { Ending } from '../../system/process/ending.js';
import { Log } from '../../system/logs/log.js';
import type { Workspace } from '../../system/workspace.js';
import { MissingProgram } from './missing-program.js';
import { ReportFile, type ReportContent } from './report-file.js';
import type { Template, Values } from './template.js';

const defaultTimeoutMs = 60 * 60_000;
const longestShownBytes = 4 * 2 ** 20;

export interface Invocation extends LocalShard {
  suite: CommandSuite;
  template: Template;
  values: Omit<Values, 'junit'>;
  /** Tells this command's log from the others of the suite. */
  firstId: string;
  attempt: number;
  signal: AbortSignal;
}

/** All that one command left to be judged by. */
export interface CommandOutput {
  ending: Ending;
  durationMs: number;
  log: Log;
  /** What it printed, masked. Of a flood, only the end. */
  output: string;
  /** A program of the command that the shell could not find. */
  missingProgram?: string;
  /** Undefined for a suite without `junit`. */
  report?: ReportContent;
}

/** Runs the suite's command once. Its output is logged, and shown too if no other command runs beside it. */
export async function invoke(workspace: Workspace, invocation: Invocation): Promise<CommandOutput> {
  const { suite, template, values, env, sandbox, signal } = invocation;
  const cwd = sandbox?.inside(suite.cwd) ?? suite.cwd;
  const log = new Log(workspace, logName(invocation), 'none');
  const inspectorLinesOf = inspectorFilter();
  const missing = new MissingProgram(
    expandScripts(suite.config.command, suite.cwd),
    values.files,
    env,
  );
  log.onText = (text) => {
    missing.read(text);
    // The command may be waiting for a debugger, which looks for these lines on standard error.
    const inspector = inspectorLinesOf(text);
    if (inspector) workspace.emit({ type: 'runner-output', stream: 'stderr', text: inspector });
    if (template.mode !== 'once') return;
    const { rest } = splitInspectorLines(text);
    workspace.emit({ type: 'runner-output', stream: 'stdout', text: rest });
  };
  const reportFile = reportFor(invocation, cwd);
  try {
    const command = template.fill({ ...values, junit: reportFile?.path ?? '' });
    const timeoutMs = suite.timeoutMs ?? defaultTimeoutMs;
    const started = performance.now();
    const ending = await runProcess(
      { kind: 'shell', command, strict: true },
      { cwd, env, log, signal, timeoutMs },
    );
    const durationMs = performance.now() - started;
    return {
      ending,
      durationMs,
      log,
      output: outputOf(log, workspace.root),
      missingProgram: missing.name,
      report: await reportFile?.read((xml) => sandbox?.outside(xml) ?? xml),
    };
  } finally {
    reportFile?.discard();
  }
}

function reportFor(
  { suite: { config }, template }: Invocation,
  cwd: string,
): ReportFile | undefined {
  const { junit } = config;
  if (junit === undefined) return undefined;
  return template.takesJunit ? ReportFile.fresh(junit) : ReportFile.fixed(resolve(cwd, junit));
}

/** Named after the work, so that logs neither pile up over runs nor clash between shards. */
function logName({ suite, template, values, firstId, attempt }: Invocation): string {
  const fileName = basename(firstId)
    .replace(/[^\w.-]+/g, '_')
    .slice(-60);
  const part = {
    files: `-${fileName}-${digest(firstId, 6)}`,
    shard: `-${values.shard}-of-${values.shards}`,
    once: '',
  }[template.mode];
  return `suite-${suite.name}${part}${attempt > 1 ? `-attempt-${attempt}` : ''}`;
}

function outputOf(log: Log, root: string): string {
  const path = log.shownPath;
  const remembered = (): string => log.remembered.join('\n');
  if (path === undefined) return remembered();
  let descriptor: number | undefined;
  try {
    descriptor = openSync(resolve(root, path), 'r');
    const { size } = fstatSync(descriptor);
    const bytes = Buffer.alloc(Math.min(size, longestShownBytes));
    readSync(descriptor, bytes, 0, bytes.length, size - bytes.length);
    const text = bytes.toString().trimEnd();
    if (size === bytes.length) return text;
    return `[The start of this output is in ${path}]\n${text.slice(text.indexOf('\n') + 1)}`;
  } catch {
    // The command may have removed the log, as `git clean` does.
    return remembered();
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
