import type { Planner, SuitePlan } from './plan.js';
import type { Stage } from './stage.js';
import { outcomesOf, resultOf, runSuite } from './suite-run.js';

/** Runs the suites in the order written, and looks for drift after each. */
export async function runSuites(planner: Planner, stage: Stage): Promise<void> {
  const { result, gate, session } = stage;
  const { allowEmpty, bail, recheck = 'on-failure' } = stage.request.options;
  const hasTests = ({ planned }: SuitePlan): boolean => planned.length > 0;
  if (!planner.plans.some(hasTests) && !allowEmpty) {
    const message = planner.narrowed
      ? 'There were no tests: the selection matches none.'
      : 'There were no tests.';
    result.error = {
      message,
      hint:
        planner.plans.length === 0
          ? 'Add features/, or "suites" to the config.'
          : 'Pass --allow-empty if that is as it should be.',
    };
  }
  let stopped: string | undefined;
  for (const plan of planner.plans) {
    if (session.workspace.signal.aborted) stopped = 'the run was interrupted';
    if (!hasTests(plan)) {
      // Beside suites that have tests, an empty one is most likely a mistyped pattern.
      const fails = result.error ?? (!planner.narrowed && !allowEmpty);
      if (fails)
        result.suites.push(
          resultOf(
            plan,
            'failed',
            result.error ? [] : ['It has no tests. Pass --allow-empty if that is as it should be.'],
          ),
        );
    } else if (stopped) {
      plan.outcomes = outcomesOf(plan.mine, new Map(), stopped);
      result.suites.push(resultOf(plan, 'not-run'));
    } else {
      const { status, errors, tests } = await runSuite(plan, stage);
      const failed = errors.length > 0 || tests.some((test) => test.status === 'failed');
      const due = recheck === 'always' || (recheck === 'on-failure' && failed);
      if (due && !session.workspace.signal.aborted) result.drift.push(...(await gate.drift()));
      if (result.drift[0]) stopped = `${result.drift[0].name} no longer holds`;
      else if (bail && status === 'failed')
        stopped = `--bail stopped the run at the suite ${plan.suite.name}`;
    }
  }
}
