import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import type { FeatureAction } from '../../model/definitions.js';
import type { ChildOptions } from '../../system/process/child.js';
import type { AssuranceScript, RunRequest, ScenarioVerdict } from './protocol.js';
import { WorkerGone, WorkerClient } from './worker-client.js';

/** Runs an assurance's check or `@fix` scenarios, in order, in a worker of their own. */
export async function runFeature(
  action: FeatureAction,
  script: AssuranceScript,
  cwd: string,
  options: Required<ChildOptions>,
): Promise<Answer> {
  const { worker: setup, feature, scenarios } = script;
  if (scenarios.length === 0) return cannotTell('the feature has no scenario that checks anything');
  const stepless = scenarios.find(({ hasSteps }) => !hasSteps)?.id;
  if (stepless !== undefined && action.scenarios === 'check') {
    return cannotTell(
      `the scenario at ${stepless} has no steps. A step starts with Given, When or Then, and a space.`,
    );
  }
  const worker = await WorkerClient.start({ ...options, cwd });
  const verdicts: ScenarioVerdict[] = [];
  try {
    await worker.channel.call('load', options.env, setup, true);
    await worker.channel.call('begin');
    for (const { id } of scenarios) {
      const request: RunRequest = {
        id,
        file: action.file,
        feature,
        personas: {},
        triggers: [],
      };
      const { verdict } = await worker.channel.call('run', request);
      verdicts.push(verdict);
      // Every check runs, since a later one may be undefined; a fixer stops where it fails.
      if (action.scenarios === 'fix' && verdict.status !== 'passed') break;
    }
    const error = await worker.stop();
    return error ? cannotTell(error) : answerTo(verdicts);
  } catch (error) {
    if (error instanceof WorkerGone) return cannotTell(error.message);
    throw error;
  } finally {
    await worker.gone;
  }
}

function answerTo(verdicts: ScenarioVerdict[]): Answer {
  const wanting = verdicts.filter(({ status }) => status !== 'passed');
  const telling = wanting.find(({ refuted }) => !refuted) ?? wanting[0];
  if (!telling) return yes();
  const snippets = telling.snippets ? ['Define it with:', ...telling.snippets] : [];
  return (telling.refuted ? no : cannotTell)(
    [telling.brief ?? telling.message, ...snippets].join('\n'),
  );
}
