import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import type { Variables } from '../../model/definitions.js';
import { markVariable } from '../cleanup/mark-variable.js';
import { takeSignals } from '../cleanup/signals.js';
import { watchdog } from '../cleanup/watchdog.js';
import { spawn, startErrorOf } from './spawn.js';

export interface ForegroundOptions {
  cwd: string;
  env: Variables;
  /** Sends what it prints to our standard error. */
  sparesStdout?: boolean;
}

/**
 * Runs a program as a shell would: with our input and output, and its own say on every signal.
 * Resolves with the exit code that a shell would give, and rejects if it cannot start.
 */
export async function runInForeground(
  file: string,
  args: string[],
  { cwd, env, sparesStdout }: ForegroundOptions,
): Promise<number> {
  const onWindows = process.platform === 'win32';
  // Only our own group may use the terminal, which sends Ctrl-C to all of it. Without a terminal
  // the program gets a group of its own, so that a signal sent to ours reaches it just once.
  const sharesGroup = onWindows || hasTerminal();
  const child = spawn(file, args, {
    cwd,
    env: { ...env, [markVariable]: process.env[markVariable] },
    detached: !sharesGroup,
    stdio: ['inherit', sparesStdout ? 2 : 'inherit', 'inherit'],
  });
  const { pid } = child;
  if (pid === undefined) throw await startErrorOf(child);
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
  }
}

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}
