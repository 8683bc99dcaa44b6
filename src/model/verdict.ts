import { Failure, Interrupted, messageOf } from './failure.js';
import type { AssuranceStatus, RunError, RunResult, TaskStatus, TestStatus } from './results.js';

export const exitCodes = {
  ok: 0,
  failed: 1,
  usage: 2,
  gateClosed: 3,
  drift: 4,
  system: 5,
} as const;

export function holds({ status }: { status: AssuranceStatus | TaskStatus }): boolean {
  return status === 'held' || status === 'fixed' || status === 'passed';
}

/** A test that skips itself passes, as it does under its own runner. */
export function passes({ status }: { status: TestStatus }): boolean {
  return status === 'passed' || status === 'flaky' || status === 'skipped';
}

export function emptyResult(): RunResult {
  return {
    version: 1,
    exitCode: exitCodes.system,
    durationMs: 0,
    assurances: [],
    tasks: [],
    suites: [],
    drift: [],
    warnings: [],
  };
}

/** The exit code of a run that reached its end. */
export function exitCodeOf({ assurances, tasks, suites, drift }: RunResult): number {
  if (drift.length > 0) return exitCodes.drift;
  if (!assurances.every(holds)) return exitCodes.gateClosed;
  const green = suites.every((suite) => suite.status === 'passed' && suite.tests.every(passes));
  return green && tasks.every(holds) ? exitCodes.ok : exitCodes.failed;
}

/** The exit code and the words for whatever ended a run early. */
export function verdictOnThrown(thrown: unknown): { exitCode: number; error: RunError } {
  const message = messageOf(thrown);
  if (thrown instanceof Interrupted)
    return { exitCode: 128 + thrown.signalNumber, error: { message } };
  if (!(thrown instanceof Failure)) return { exitCode: exitCodes.system, error: { message } };
  return {
    exitCode: exitCodes[thrown.kind],
    error: { message, ...thrown.place, hint: thrown.hint },
  };
}
