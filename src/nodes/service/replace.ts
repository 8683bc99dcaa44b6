import { setTimeout as sleep } from 'node:timers/promises';
import { cannotTell } from '../../model/answer.js';
import type { AssuranceExecution } from '../assurance/execution.js';
import { conclusionOf, type FixConclusion } from '../life-cycle.js';
import { usageLockOfService } from './records.js';
import type { Service } from './service.js';
import { describeStop } from './stop.js';

/** How long a server may go on answering after its stop command has returned. */
const lingerMs = 3000;

/** Stops what is in the way, once no other run tests against it, and calls `start`. `stale` is why. */
export async function replaceService(
  service: Service,
  execution: AssuranceExecution,
  stale: string | undefined,
  start: (restarts: boolean) => Promise<FixConclusion>,
): Promise<FixConclusion> {
  const earlier = service.inTheWay();
  if (earlier.length === 0) return start(false);
  const claim = {
    purpose: `the restart of ${execution.label}`,
    locks: earlier.map(usageLockOfService),
  };
  return execution.holding(execution.context.machineStore, claim, async () => {
    execution.progress('fixing');
    for (const record of earlier) {
      const stopped = await service.stop(record);
      if (stopped.status === 'failed') return conclusionOf(cannotTell(describeStop(stopped)), true);
      if (stopped.killed || stopped.message) execution.warn(describeStop(stopped));
    }
    const patienceMs = earlier.some(({ detached }) => detached) ? lingerMs : 0;
    // Whatever answers now would be taken for the new service. A check of a file may just go on holding.
    if (
      stale !== undefined &&
      service.target.addresses.length > 0 &&
      (await keepsHolding(execution, patienceMs))
    ) {
      const message = `it is stale (${stale}), but its check still holds after it was stopped\nSomething else answers, or part of it runs on. End that, or give this assurance a "fix.stop" that does.`;
      return conclusionOf(cannotTell(message), true);
    }
    const wasRunning = earlier.some(({ failed }) => !failed);
    const started = await start(wasRunning);
    if (started.status === 'fixed' || !wasRunning) return started;
    return {
      ...started,
      message: `${started.message}\nThe service that an earlier run started was stopped first.`,
    };
  });
}

async function keepsHolding(execution: AssuranceExecution, forMs: number): Promise<boolean> {
  const deadline = performance.now() + forMs;
  while ((await execution.check()).kind === 'holds') {
    if (performance.now() >= deadline) return true;
    await sleep(50);
  }
  return false;
}
