import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import type { Readable } from 'node:stream';
import type { Variables } from '../../model/definitions.js';
import { markVariable } from '../cleanup/mark-variable.js';
import { takeSignals } from '../cleanup/signals.js';
import { watchdog } from '../cleanup/watchdog.js';
import { maskedStderr, mayBeKept } from '../logs/kept-output.js';
import type { Masker } from '../logs/masker.js';
import { routedStart } from '../routing/start.js';
import { Drain } from './drain.js';
import { openOutputPipe } from './output-pipe.js';
import { spawn, startErrorOf } from './spawn.js';

export interface ForegroundOptions {
  cwd: string;
  env: Variables;
  masker: Masker;
  /** Sends its standard output to our standard error too. */
  stdoutToStderr?: boolean;
}

/**
 * Runs a program as a shell would: with our input and output, and its own say on every signal.
 * Only standard error is masked, since standard output is its data.
 * Resolves with the exit code that a shell would give, and rejects if it cannot start.
 */
export async function runInForeground(
  file: string,
  args: string[],
  { cwd, env, masker, stdoutToStderr }: ForegroundOptions,
): Promise<number> {
  const onWindows = process.platform === 'win32';
  // Only our own group may use the terminal, which sends Ctrl-C to all of it. Without a terminal
  // the program gets a group of its own, so that a signal sent to ours reaches it just once.
  const sharesGroup = onWindows || hasTerminal();
  const isMasked = mayBeKept(process.stderr);
  const pipe = isMasked ? openOutputPipe() : undefined;
  const stderr = isMasked ? (pipe?.writer ?? 'pipe') : 2;
  const start = routedStart(env, { file, args, cwd });
  const [first = file, ...rest] = [...start.launcher, file, ...args];
  const child = spawn(first, rest, {
    cwd,
    env: { ...start.env, [markVariable]: process.env[markVariable] },
    detached: !sharesGroup,
    stdio: ['inherit', stdoutToStderr ? stderr : 'inherit', stderr],
  });
  if (pipe) closeSync(pipe.writer);
  const streams = pipe ? [pipe.reader] : [child.stdout, child.stderr].flatMap((one) => one ?? []);
  const drain = new Drain(streams, maskedStderr(masker));
  const stopPacing = paceByStderr(streams);
  const { pid } = child;
  if (pid === undefined) throw await startErrorOf(child, env);
  const ended = new Promise<number>((resolve) => {
    child.on('exit', (code, signal) =>
      resolve(code ?? 128 + constants.signals[signal ?? 'SIGKILL']),
    );
  });
  const guarded = sharesGroup && !onWindows ? `pid-${pid}` : pid;
  watchdog.guard(guarded);
  const giveBack = takeSignals((name) => {
    if (sharesGroup && (name === 'SIGINT' || name === 'SIGQUIT')) return;
    try {
      process.kill(sharesGroup ? pid : -pid, name);
    } catch {
      // It has just ended.
    }
  });
  try {
    return await ended;
  } finally {
    giveBack();
    watchdog.release(guarded);
    stopPacing();
    await drain.finish('relay');
  }
}

/** Holds the program up while our own reader is behind, as a shell's pipe would. Returns what ends that. */
function paceByStderr(streams: Readable[]): () => void {
  const resume = (): void => streams.forEach((stream) => stream.resume());
  const pace = (): void => {
    if (!process.stderr.writableNeedDrain) return;
    for (const stream of streams) stream.pause();
    // Unlike 'drain', the callback also comes if the reader has gone.
    process.stderr.write('', resume);
  };
  for (const stream of streams) stream.on('data', pace);
  return () => {
    for (const stream of streams) stream.off('data', pace).resume();
  };
}

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}
