import { inspect } from 'node:util';
import { cannotTell, neverStarted, no, yes, type Answer } from '../../model/answer.js';
import { messageOf } from '../../model/failure.js';
import { answerToEnding, endingOf } from '../../system/process/ending.js';

/** zx's ProcessOutput, known by its shape since the user's zx may be another copy than ours. */
interface CommandResult {
  exitCode: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

function isCommandResult(value: unknown): value is CommandResult {
  return value instanceof Error && 'exitCode' in value && 'stdout' in value && 'stderr' in value;
}

export function isFailedCommand(value: unknown): boolean {
  return isCommandResult(value) && value.exitCode !== 0;
}

/** What a check means by what it returned. */
export function answerToReturned(value: unknown): Answer {
  if (value === undefined)
    return cannotTell(
      'the check returned undefined, which is no verdict: end it with `return true`, or return a comparison',
    );
  if (value === true) return yes();
  if (value === false) return no('the check returned false');
  if (isCommandResult(value)) return answerToCommand(value);
  const shown = inspect(value, {
    depth: 0,
    breakLength: Infinity,
    maxStringLength: 0,
    maxArrayLength: 3,
  });
  const what =
    typeof value === 'string' ? 'a string' : shown.length > 60 ? `an ${typeof value}` : shown;
  return cannotTell(`the check returned ${what}, which is no verdict: return true or false`);
}

/** A fixer or task may return anything; only `false` and a failed command count against it. */
export function answerToDone(value: unknown): Answer {
  if (isCommandResult(value)) return answerToCommand(value);
  return value === false ? no('it returned false') : yes();
}

export function answerToThrown(thrown: unknown): Answer {
  if (isCommandResult(thrown) && thrown.exitCode !== 0) return answerToCommand(thrown);
  // node:assert and chai name their errors so; Jest's and Playwright's `expect` add a matcherResult.
  const { name, matcherResult } = Object(thrown) as { name?: unknown; matcherResult?: unknown };
  const message = messageOf(thrown).trim();
  if (name === 'AssertionError' || matcherResult !== undefined) return no(message);
  return cannotTell(typeof name === 'string' && name !== 'Error' ? `${name}: ${message}` : message);
}

function answerToCommand({ exitCode, signal, stdout, stderr }: CommandResult): Answer {
  if (exitCode === 0) return yes();
  if (exitCode === null && signal === null) return neverStarted('a command could not start');
  const ending = endingOf(exitCode, signal);
  const lastLine = (String(stderr).trim() || String(stdout).trim()).split('\n').at(-1);
  return answerToEnding(ending, 'a command', lastLine);
}
