import { constants } from 'node:os';
import { cannotTell, neverStarted, no, yes, type Answer } from '../../model/answer.js';
import { formatDuration } from '../../model/duration.js';

/** How a process ended. The first reason to end it is the one that is told. */
export type Ending =
  | { kind: 'exited'; code: number }
  | { kind: 'signalled'; signal: string }
  | { kind: 'timed-out'; afterMs: number }
  | { kind: 'aborted' }
  | { kind: 'not-started'; reason: string };

// Not SIGHUP, since 129 is also how git reports wrong usage.
const fatalSignals = [
  'SIGINT',
  'SIGQUIT',
  'SIGILL',
  'SIGTRAP',
  'SIGABRT',
  'SIGBUS',
  'SIGFPE',
  'SIGKILL',
  'SIGSEGV',
  'SIGTERM',
] as const;

/** A shell turns the death of its command by signal n into exit code 128+n. */
export function endingOf(code: number | null, signal: string | null): Ending {
  // Windows has no signals: a crash ends with a status code of this range.
  if (code !== null && code >= 0xc0000000)
    return { kind: 'signalled', signal: `0x${code.toString(16)}` };
  const fatal = signal ?? fatalSignals.find((name) => code === 128 + constants.signals[name]);
  return fatal ? { kind: 'signalled', signal: fatal } : { kind: 'exited', code: code ?? 1 };
}

export function succeeded(ending: Ending): boolean {
  return ending.kind === 'exited' && ending.code === 0;
}

/** Completes a sentence about the process: "exited with code 2". */
export function describeEnding(ending: Ending): string {
  switch (ending.kind) {
    case 'exited':
      return `exited with code ${ending.code}${ending.code === 127 ? ' (command not found)' : ''}`;
    case 'signalled':
      return `was killed by ${ending.signal}`;
    case 'timed-out':
      return `timed out after ${formatDuration(ending.afterMs)}`;
    case 'aborted':
      return 'was interrupted';
    case 'not-started':
      return `could not start: ${ending.reason}`;
  }
}

/** Only an exit code is a verdict. `detail` follows the sentence about `subject`. */
export function answerToEnding(ending: Ending, subject: string, detail?: string): Answer {
  if (succeeded(ending)) return yes();
  const message = `${subject} ${describeEnding(ending)}${detail ? `: ${detail}` : ''}`;
  if (ending.kind === 'exited') return { ...no(message), exitCode: ending.code };
  return ending.kind === 'not-started' ? neverStarted(message) : cannotTell(message);
}
