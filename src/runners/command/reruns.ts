import type { ReportedCase } from './junit-xml.js';

/**
 * Joins the attempts at a test that the runner itself ran again, which many reports list apart.
 * Two tests may also share a name, so a failure counts as mended only if the runner `succeeded`.
 */
export function joinReruns(cases: ReportedCase[], succeeded: boolean): ReportedCase[] {
  const joined: ReportedCase[] = [];
  const open = new Map<string, ReportedCase[]>();
  const superseded = new Set<ReportedCase>();
  for (const one of cases) {
    const earlier = open.get(one.identity) ?? [];
    // pytest's names are unique, and it writes an attempt that it will repeat as if it had passed.
    const blanks = one.byPytest ? earlier.filter(({ status }) => status !== 'failed') : [];
    const mended = succeeded && one.status === 'passed';
    const failures = mended ? earlier.filter(({ status }) => status === 'failed') : [];
    const attempts = [...blanks, ...failures];
    const sum = (of: (attempt: ReportedCase) => number): number =>
      [...attempts, one].reduce((all, attempt) => all + of(attempt), 0);
    const whole: ReportedCase = {
      ...one,
      status: attempts.length > 0 && one.status === 'passed' ? 'flaky' : one.status,
      attempts: sum((attempt) => attempt.attempts),
      durationMs: sum(({ durationMs }) => durationMs),
      message: one.message ?? failures.at(-1)?.message,
    };
    for (const attempt of attempts) superseded.add(attempt);
    const pending = one.byPytest || whole.status === 'failed' ? [whole] : [];
    open.set(one.identity, [...earlier.filter((other) => !superseded.has(other)), ...pending]);
    joined.push(whole);
  }
  return joined.filter((one) => !superseded.has(one));
}
