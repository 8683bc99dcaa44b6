import type { Answer } from '../../model/answer.js';
import { formatDuration } from '../../model/duration.js';
import { describeEnding, succeeded, type Ending } from '../../system/process/ending.js';
import { quoted } from '../../actions/shell/run.js';
import type { AssuranceExecution } from '../assurance/execution.js';
import { defaultLimits } from '../base-execution.js';
import { conclusionOf, type FixConclusion } from '../life-cycle.js';
import { afterFixing } from '../../gate/evidence.js';
import { usageLockOfService } from './records.js';
import type { Service } from './service.js';
import { describeStop } from './stop.js';

const returningCommand =
  'If it puts a server in the background, keep that in the foreground, or write "fix": { "run": …, "stop": … } with a "wait".';

/** Stops what is in the way, starts the service, and waits until its check holds. `stale` is why it is restarted. */
export async function startService(
  command: string,
  service: Service,
  execution: AssuranceExecution,
  stale?: string,
): Promise<FixConclusion> {
  const missing = execution.context.environment.whyUnusableFor({ command });
  if (missing) return { status: 'error', message: missing };
  const earlier = service.inTheWay();
  if (earlier.length === 0) return start(command, service, execution, `started ${quoted(command)}`);

  const claim = {
    purpose: `the restart of ${execution.label}`,
    locks: earlier.map(usageLockOfService),
  };
  return execution.holding(execution.context.machineStore, claim, async () => {
    execution.progress('fixing');
    for (const record of earlier) {
      const stopped = await service.stop(record);
      if (stopped.status === 'failed')
        return conclusionOf({ kind: 'error', message: describeStop(stopped) }, true);
      if (stopped.killed || stopped.message) execution.warn(describeStop(stopped));
    }
    // Whatever answers now would be taken for the new service.
    if (stale !== undefined && service.asksAServer && (await execution.check()).kind === 'holds') {
      const message = `it is stale (${stale}), but its check still holds after it was stopped\nSomething else answers, or part of it runs on. End that, or give this assurance a "fix.stop".`;
      return conclusionOf({ kind: 'error', message }, true);
    }
    const success = `restarted ${quoted(command)}: ${stale ?? 'its check failed'}`;
    const fixed = await start(command, service, execution, success);
    if (fixed.status === 'fixed') return fixed;
    return {
      ...fixed,
      message: `${fixed.message}\nThe service that an earlier run started was stopped first.`,
    };
  });
}

async function start(
  command: string,
  service: Service,
  execution: AssuranceExecution,
  success: string,
): Promise<FixConclusion> {
  const { waitMs: wait, timeout, stopCommand } = execution.node;
  const waitMs = wait ?? timeout?.fixMs ?? defaultLimits.startWaitMs;
  execution.progress('fixing');
  const launched = await service.launch(command, execution.signal);
  const startedAt = performance.now();
  const death = new AbortController();
  let ending: Ending | undefined;
  void launched.child.ended.then((how) => {
    ending = how;
    // With a stop command, it may return and leave a server starting in the background.
    if (!succeeded(how) || stopCommand === undefined) death.abort(new Error(describeEnding(how)));
  });
  try {
    const answer = await execution
      .abortableBy(death.signal, () => execution.poll(waitMs))
      .catch((error: unknown) => {
        if (error !== death.signal.reason) throw error;
        // It may have put a daemon in the background, and left.
        return execution.check();
      });
    const crashed = ending !== undefined && !succeeded(ending);
    if (answer.kind === 'holds' && !crashed) {
      await launched.keep();
      if (ending && stopCommand === undefined)
        execution.warn(
          `${quoted(command)} has returned, so assure can neither stop nor restart ${execution.label}. ${returningCommand}`,
        );
      return { status: 'fixed', message: success, changedBy: 'fixer' };
    }
    const { log } = launched;
    execution.evidence = afterFixing(
      { name: 'service', shownPath: log.shownPath, lines: log.tail() },
      execution.log,
    );
    const key = wait === undefined && timeout?.fixMs !== undefined ? 'timeout' : 'wait';
    const message =
      ending && death.signal.aborted
        ? earlyEnd(command, ending, answer)
        : `${answer.message}\nIt started ${quoted(command)}, and stopped it again after ${formatDuration(performance.now() - startedAt)}. If it only needs longer, raise "${key}".`;
    const status = answer.kind === 'holds' ? 'error' : answer.kind;
    return {
      status,
      message,
      changedBy: 'fixer',
      problem: `${quoted(command)} did not get ready.`,
    };
  } finally {
    await launched.discard();
  }
}

function earlyEnd(command: string, ending: Ending, answer: Answer): string {
  const told = `${quoted(command)} ${describeEnding(ending)} while starting`;
  if (succeeded(ending)) return `${told}\n${returningCommand}`;
  return answer.kind === 'holds' ? `${told}, so something else answers its check` : told;
}
