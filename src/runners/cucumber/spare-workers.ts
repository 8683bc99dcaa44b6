import { availableParallelism } from 'node:os';
import type { DriverContext } from '../../suite/runner.js';
import { Log } from '../../system/logs/log.js';
import { startProcess } from '../../system/process/child.js';
import { Spares } from '../../system/process/spares.js';
import type { CucumberSuite } from './config.js';
import { WorkerClient } from './worker-client.js';

export type SpareWorkers = Spares<WorkerClient>;

/** They start a few at a time, leaving a core for the gate. */
export function spareWorkers({ name, cwd }: CucumberSuite, context: DriverContext): SpareWorkers {
  return new Spares(
    async (env) => {
      const log = new Log(context.workspace, `${name}.spare`, 'none');
      const program = { kind: 'entry', entry: 'cucumber-worker.cjs' } as const;
      const worker = new WorkerClient(await startProcess(program, { cwd, env, log }));
      if (context.request.assurancesOnly) worker.channel.notify('expectCheck');
      return worker;
    },
    cwd,
    () => context.env(),
    { booting: Math.max(1, availableParallelism() - 1), waiting: Infinity },
  );
}
