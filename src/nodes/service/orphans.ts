import { ServiceRecords } from './records.js';
import { describeStop, stopService, type StopContext } from './stop.js';

/** Stops the services of checkouts that have been removed or moved, which nothing else would ever stop. */
export async function stopOrphans(context: StopContext): Promise<void> {
  for (const record of new ServiceRecords(context.root, context.env).orphans()) {
    const stopped = await stopService(record, context);
    if (stopped.status === 'gone') continue;
    const text = `${record.root} is gone. Its service ${describeStop(stopped)}`;
    context.workspace.emit({ type: 'notice', level: 'info', text });
  }
}
