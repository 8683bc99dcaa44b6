import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import type { FeatureAction } from '../../model/definitions.js';
import type { Child, ChildOptions } from '../../system/child.js';
import type { HostCalls, RunRequest, ScenarioVerdict } from './protocol.js';
import { WorkerGone, WorkerLine } from './worker-line.js';

type Script = Awaited<ReturnType<HostCalls['assurance']>>;

/** Runs an assurance's check or `@fix` scenarios, in order, in a worker of their own. */
export async function runFeature(
  action: FeatureAction,
  script: Script,
  takeWorker: () => Promise<Child>,
  options: Required<ChildOptions>,
): Promise<Answer> {
  const { worker: setup, feature, ids } = script;
  if (ids.length === 0) return cannotTell('the feature has no scenario that checks anything');
  const child = await takeWorker();
  child.assign(options);
  const line = new WorkerLine(child);
  const verdicts: ScenarioVerdict[] = [];
  try {
    await line.ask({ type: 'load', env: options.env, setup, forGate: true }, 'loaded');
    await line.ask({ type: 'begin' }, 'ready');
    for (const id of ids) {
      const request: RunRequest = {
        type: 'run',
        id,
        file: action.file,
        feature,
        personas: {},
        triggers: [],
      };
      const { verdict } = await line.ask(request, 'done', id);
      verdicts.push(verdict);
      // Every check runs, since a later one may be undefined; a fixer stops where it fails.
      if (action.scenarios === 'fix' && verdict.status !== 'passed') break;
    }
    const error = await line.stop();
    return error ? cannotTell(error) : answerTo(verdicts);
  } catch (error) {
    if (error instanceof WorkerGone) return cannotTell(error.message);
    throw error;
  } finally {
    await line.gone;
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
