// A command that never got to its work has found nothing out, whatever its exit code.
import { cannotTell, type Answer } from '../model/answer.js';
import type { Workspace } from '../system/workspace.js';

const askInstead =
  'To ask whether a program is installed, write `command -v NAME`, or use the "tool" probe.';

const hints: Record<number, string> = {
  125: 'Exit 125 means that it could not tell, so no fixer ran.',
  126: `The check could not run, so no fixer ran. ${askInstead}`,
  127: `The check could not run, so no fixer ran. ${askInstead}`,
};

/** Makes an `error` of a check that did not run all its programs, so that it neither holds nor sets off a fixer. */
export function asVerdictOfCheck(answer: Answer): Answer {
  const { notFound, exitCode = 0, message } = answer;
  if (notFound)
    return cannotTell(
      `its check passed, but the shell said "${notFound}: not found"\n${askInstead}`,
    );
  const hint = answer.kind === 'unmet' ? hints[exitCode] : undefined;
  return hint ? cannotTell(`${message}\n${hint}`) : answer;
}

/** A fixer or a task may try a program and go on without it, as in `tput bold || true`. */
export function warnOfNotFound({ notFound }: Answer, subject: string, { emit }: Workspace): void {
  const text = `${subject} passed, but the shell said "${notFound}: not found".`;
  if (notFound) emit({ type: 'notice', level: 'warning', text });
}
