import type { MachineRun } from './gather.js';
import type { Planned, SuiteRecord } from './results.js';

/** How the plans of two attempts differ, in words, or undefined if they agree. */
export function planDifference(a: MachineRun, b: MachineRun): string | undefined {
  const difference = environmentDifference(a, b) ?? lackOf(a, b) ?? lackOf(b, a);
  return difference && `The results are from different plans: ${difference}.`;
}

function environmentDifference(a: MachineRun, b: MachineRun): string | undefined {
  if (!a.end?.suites.length || !b.end?.suites.length) return undefined;
  const [one, other] = [a.end, b.end].map(({ result: { environment } }) =>
    environment === undefined ? 'no environment' : `the environment "${environment}"`,
  );
  return one === other ? undefined : `${a.shownPath} has ${one}, but ${b.shownPath} has ${other}`;
}

/** Something that `a` planned and `b` did not. */
function lackOf(a: MachineRun, b: MachineRun): string | undefined {
  const identity = ({ id, key }: Planned): string => `${id}\0${key}`;
  for (const suite of a.end?.suites ?? []) {
    const twin = suiteOf(b, suite.name);
    // A run that failed may have stopped before it came to this suite.
    if (!twin && b.end?.result.exitCode !== 0) continue;
    const known = new Set(twin?.planned.map(identity));
    const test = suite.planned.find((planned) => !known.has(identity(planned)));
    if (!test) continue;
    const what = twin
      ? `${test.id}${test.name === test.id ? '' : ` (${test.name})`} in suite`
      : 'suite';
    return `${a.shownPath} has ${what} "${suite.name}", but ${b.shownPath} does not`;
  }
  return undefined;
}

/** Shards that were cut by different timings may leave tests out, or run them twice. */
export function timingsDifference(a: MachineRun, b: MachineRun): string | undefined {
  const differs = ({ name, timings }: SuiteRecord): boolean =>
    (suiteOf(b, name)?.timings ?? timings) !== timings;
  const suite = a.queue ? undefined : a.end?.suites.find(differs);
  return (
    suite && `Suite "${suite.name}" was split by different timings on ${a.label} and ${b.label}.`
  );
}

export function suiteOf(attempt: MachineRun, name: string): SuiteRecord | undefined {
  return attempt.end?.suites.find((suite) => suite.name === name);
}
