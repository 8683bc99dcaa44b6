import { basename } from 'node:path';
import type { RunResult } from '../../model/results.js';
import type { Outcome } from '../../model/tests.js';
import { exitCodeOf, exitCodes } from '../../model/verdict.js';
import { errorsIfNothingRan } from '../nothing-ran.js';
import { choose } from './choose.js';
import { combine } from './combine.js';
import { fetchAgain, gather, rawReportOf, type MachineRun, type MergeProblem } from './gather.js';
import { otherCode } from './origins.js';
import { planDifference, suiteOf, timingsDifference } from './plans.js';

export interface Merged {
  result: RunResult;
  /** One for each planned test, by suite. */
  outcomes: Map<string, Outcome[]>;
  /** The runs whose raw reports are merged, oldest first. */
  reported: MachineRun[];
}

/** One verdict from a folder of results. It is green only if they are all of one whole run. */
export function verdictOn(dir: string, cwd: string, warn: (text: string) => void): Merged {
  const found = gather(dir, cwd);
  const choice = choose(found.attempts, warn);
  const otherPlan = firstDifference(choice.counted, planDifference);
  const counted = otherPlan ? [] : choice.counted;
  const reported = otherPlan ? [] : choice.reported;
  const otherTimings = firstDifference(counted, timingsDifference);
  const { result, outcomes, gaps } = combine(counted);

  const problems: MergeProblem[] = [
    ...found.problems,
    ...otherCode(found.attempts),
    ...choice.problems,
  ];
  if (otherPlan) {
    const hint = 'Every machine needs the same commit, environment and selection of tests.';
    problems.push({ message: otherPlan, hint });
  }
  if (otherTimings) {
    problems.push({
      message: otherTimings,
      hint: 'Give every shard the very same --timings file, or none.',
    });
  }
  problems.push(...reported.flatMap(lostRawReports), ...counted.flatMap(errorOf));
  // Name the tests without a result only if no missing shard or closed gate already explains them.
  const explained = problems.length > 0 || exitCodeOf(result) === exitCodes.gateClosed;
  if (!explained) problems.push(...gaps);

  if (problems.length === 0) failIdleSuites(result, counted);

  const failed = counted.find(({ end }) => end?.result.exitCode !== exitCodes.ok);
  if (failed && problems.length === 0 && exitCodeOf(result) === exitCodes.ok) {
    problems.push({
      message: `The run on ${failed.label} exited with code ${failed.end?.result.exitCode}.`,
    });
  }
  if (problems.length > 0) {
    const message = problems.map((problem) => problem.message).join('\n');
    result.error = { message, hint: problems.find(({ hint }) => hint)?.hint };
  }
  result.exitCode = exitCodeOf(result) || (result.error ? exitCodes.failed : exitCodes.ok);
  return { result, outcomes, reported };
}

/** No one shard can tell that a suite ran no test at all. */
function failIdleSuites({ suites }: RunResult, attempts: MachineRun[]): void {
  for (const suite of suites.filter(({ status }) => status === 'passed')) {
    if (attempts.some((one) => suiteOf(one, suite.name)?.ifAllSkipped === 'pass')) continue;
    const errors = errorsIfNothingRan(suite.tests);
    if (errors.length > 0) Object.assign(suite, { status: 'failed', errors });
  }
}

/** Compares each with the one that planned the most suites. */
function firstDifference(
  attempts: MachineRun[],
  difference: (a: MachineRun, b: MachineRun) => string | undefined,
): string | undefined {
  const size = ({ end }: MachineRun): number => end?.suites.length ?? 0;
  const [fullest, ...others] = attempts.toSorted((a, b) => size(b) - size(a));
  return fullest && others.map((other) => difference(fullest, other)).find(Boolean);
}

function lostRawReports(attempt: MachineRun): MergeProblem[] {
  return (attempt.end?.suites ?? []).flatMap(({ name }) => {
    const messages = rawReportOf(attempt, name);
    if (!messages || messages.whole) return [];
    const message = `${basename(messages.path)}, which belongs beside ${attempt.shownPath}, is missing or cut off.`;
    return [{ message, hint: fetchAgain }];
  });
}

function errorOf({ end, label }: MachineRun): MergeProblem[] {
  const error = end?.result.error;
  return error ? [{ message: `On ${label}: ${error.message}`, hint: error.hint }] : [];
}
