import type { Task, Variables } from '../../model/definitions.js';
import type { TaskResult } from '../../model/results.js';
import { whileHolding } from '../../store/holding.js';
import { Log } from '../../system/logs/log.js';
import { act } from '../../actions/run-action.js';
import { defaultLimits } from '../base-execution.js';
import type { GateContext } from '../context.js';
import type { LastSuccess } from '../../fingerprint/last-success.js';
import { warnOfNotFound } from '../../actions/not-run.js';
import { nodeResult } from '../../gate/result.js';

export interface TaskRules {
  /** Its output is shown as it comes. */
  shown: boolean;
  force: boolean;
  /** Set for a task with `inputs`. */
  lastSuccess?: LastSuccess;
}

export interface RanTask {
  result: TaskResult;
  provided: Variables;
}

export function runTask(task: Task, context: GateContext, rules: TaskRules): Promise<RanTask> {
  const { name } = task;
  const { workspace, machineStore } = context;
  const { lastSuccess, shown, force } = rules;
  const started = performance.now();
  const run = async (signal: AbortSignal): Promise<RanTask> => {
    const freshness = force ? undefined : lastSuccess?.compare();
    if (freshness?.isFresh) {
      const result = nodeResult(task, 'passed', 'up to date', performance.now() - started);
      return { result: { ...result, cached: true }, provided: freshness.provided };
    }
    workspace.emit({ type: 'node-progress', name, phase: 'running' });
    const log = new Log(workspace, name, shown ? 'normal' : 'detail');
    const timeoutMs = task.timeoutMs ?? defaultLimits.fixMs;
    const recordSuccess = lastSuccess?.begin();
    const ran = await act(
      task.run,
      { log, signal, timeoutMs, leftovers: 'end', variables: {} },
      context,
    );
    warnOfNotFound(ran, `The task ${name}`, workspace);
    const { kind, message, provided } = ran;
    const passed = kind === 'holds';
    if (passed) recordSuccess?.(provided);
    const said = passed && freshness && !freshness.isFirstRun ? freshness.why : message;
    const result = nodeResult(
      task,
      passed ? 'passed' : 'failed',
      said,
      performance.now() - started,
      log,
    );
    return { result, provided: passed ? provided : {} };
  };
  if (!lastSuccess) return run(workspace.signal);
  // Two runs that wrote the same outputs at once would each vouch for a mixture.
  const claim = { purpose: `the task ${name}`, locks: [`task ${workspace.root} ${name}`] };
  const onWait = (detail: string): void =>
    workspace.emit({ type: 'node-progress', name, phase: 'waiting', detail });
  return whileHolding(
    machineStore,
    claim,
    { signal: workspace.signal, onWait, refusesParent: true },
    ({ lost }) => run(AbortSignal.any([workspace.signal, lost])),
  );
}
