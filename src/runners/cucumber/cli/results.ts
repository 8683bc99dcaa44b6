// Makes one result for each scenario out of cucumber-js's messages.
import { stripVTControlCharacters } from 'node:util';
import type { Envelope, Pickle, TestCase, TestStepResult } from '@cucumber/messages';
import type { ListedScenario, News, ScenarioResult } from './protocol.js';

const longestMessage = 20_000;

interface VerdictRules {
  strict: boolean;
  failFast: boolean;
  dryRun: boolean;
}

/** One scenario, over all its attempts. */
interface Progress {
  key: string;
  testCase: TestCase;
  attempts: number;
  durationMs: number;
  /** Those of the latest attempt. */
  steps: TestStepResult[];
  faults: Set<string>;
}

export function resultReader(
  scenarios: ReadonlyMap<string, ListedScenario>,
  options: VerdictRules,
  tell: (news: News) => void,
): (envelope: Envelope) => void {
  const pickles = new Map<string, Pickle>();
  const hooks = new Map<string, string>();
  const byCase = new Map<string, Progress>();
  const byAttempt = new Map<string, Progress>();
  let hasFailed = false;

  const isFault = ({ status }: { status: string }): boolean =>
    !options.dryRun &&
    (status === 'PENDING' ? options.strict : /FAILED|AMBIGUOUS|UNDEFINED/.test(status));

  const describe = ({ testCase }: Progress, stepId: string): string => {
    const { hookId = '', pickleStepId } = testCase.testSteps.find(({ id }) => id === stepId) ?? {};
    const step = pickles.get(testCase.pickleId)?.steps.find(({ id }) => id === pickleStepId);
    return step ? `step: ${step.text}` : `hook (${hooks.get(hookId)})`;
  };

  const resultOf = ({ steps, faults, attempts, durationMs }: Progress): ScenarioResult => {
    const message = [...faults].join('\n\n') || undefined;
    const ran = { attempts, durationMs: Math.round(durationMs), message };
    if (steps.some(isFault)) return { ...ran, status: 'failed' };
    if (steps.every(({ status }) => String(status) === 'PASSED'))
      return { ...ran, status: attempts > 1 ? 'flaky' : 'passed' };
    if (!options.failFast || !hasFailed) return { ...ran, status: 'skipped' };
    const stopped = 'cucumber-js stopped at the first failure';
    return { status: 'not-run', attempts: 0, durationMs: 0, message: stopped };
  };

  return ({ pickle, hook, testCase, testCaseStarted, testStepFinished, testCaseFinished }) => {
    if (pickle) pickles.set(pickle.id, pickle);
    if (hook) {
      const { uri, location } = hook.sourceReference;
      hooks.set(hook.id, `${uri}:${location?.line}`);
    }
    if (testCase) {
      const key = scenarios.get(testCase.pickleId)?.key ?? '';
      const fresh = { attempts: 0, durationMs: 0, steps: [], faults: new Set<string>() };
      byCase.set(testCase.id, { key, testCase, ...fresh });
    }
    const starting = byCase.get(testCaseStarted?.testCaseId ?? '');
    if (testCaseStarted && starting) {
      starting.attempts++;
      starting.steps = [];
      byAttempt.set(testCaseStarted.id, starting);
      tell({ type: 'started', key: starting.key, worker: Number(testCaseStarted.workerId ?? 0) });
    }
    const progress = byAttempt.get((testStepFinished ?? testCaseFinished)?.testCaseStartedId ?? '');
    if (!progress) return;
    if (testStepFinished) {
      const { testStepResult: step, testStepId } = testStepFinished;
      progress.steps.push(step);
      progress.durationMs += step.duration.seconds * 1000 + step.duration.nanos / 1e6;
      if (isFault(step)) progress.faults.add(faultText(step, describe(progress, testStepId)));
    } else if (!testCaseFinished?.willBeRetried) {
      const result = resultOf(progress);
      hasFailed ||= result.status === 'failed';
      tell({ type: 'finished', key: progress.key, result });
    }
  };
}

function faultText({ status, message = '' }: TestStepResult, where: string): string {
  const title = status.charAt(0) + status.slice(1).toLowerCase();
  const detail = stripVTControlCharacters(message).slice(0, longestMessage);
  return `${title} ${where}\n${detail}`.trim();
}
