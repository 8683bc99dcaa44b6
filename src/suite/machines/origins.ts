// Whether results belong together: the same code, and a rerun that is no other job.
import { differingNames, revisionDifference } from '../../model/origin.js';
import type { MachineRun, MergeProblem } from './gather.js';

/** Earlier attempts count too: a red one must not be replaced by a run of other code. */
export function otherCode(attempts: MachineRun[]): MergeProblem[] {
  const first = attempts.find(({ revision }) => revision);
  if (!first) return [];
  for (const other of attempts) {
    const difference = revisionDifference(first.revision, other.revision);
    if (!difference) continue;
    return [
      {
        message: `The results are from different code: ${first.shownPath} and ${other.shownPath} differ in ${difference}.`,
        hint:
          first.revision?.commit === other.revision?.commit
            ? 'Run every part on the same code, into an empty folder. If a step before assure writes such a file, list it in .gitignore.'
            : 'Run every part on the same commit, into an empty folder.',
      },
    ];
  }
  const unknown = attempts.find(({ revision, end }) => !revision && end?.suites.length);
  if (!unknown) return [];
  return [
    {
      message: `${unknown.shownPath} does not say which code it is from, so it may be from other code than ${first.shownPath}.`,
      hint: 'Run every part with the same version of assure, into an empty folder.',
    },
  ];
}

/** The problem, if `later` would hide the failure of a job that it is no rerun of. */
export function hiddenFailure(earlier: MachineRun, later: MachineRun): MergeProblem | undefined {
  if (earlier.end?.result.exitCode === 0) return undefined;
  const traits = earlier.job && later.job && differingNames(earlier.job, later.job);
  const reason = traits ? `they differ in ${traits}` : !later.queue && otherLeg(earlier, later);
  if (!reason) return undefined;
  return {
    message: `${earlier.shownPath} did not pass, and ${later.shownPath} is no rerun of it: ${reason}.`,
    hint: 'Merge each leg of a matrix by itself, in a folder of its own.',
  };
}

function otherLeg({ ci: a = {} }: MachineRun, { ci: b = {} }: MachineRun): string | undefined {
  if (a.job && b.job && a.job !== b.job) return `they are from the jobs "${a.job}" and "${b.job}"`;
  const sideBySide = a.attempt && a.attempt === b.attempt && a.runner !== b.runner;
  return sideBySide ? 'they ran on two runners in one attempt of the workflow' : undefined;
}
