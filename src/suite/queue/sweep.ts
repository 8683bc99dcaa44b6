import { GroupQueue, type BullMqModule } from './group-queue.js';
import { Round, type QueueClient } from './round.js';
import { listOld, roundsKey } from './scripts.js';

const keptMs = 7 * 24 * 3_600_000;
/** More than a machine adds, yet too few to hold up its start. */
const mostAtOnce = 10;

/** Removes rounds, of any project, that nobody has joined for a week. BullMQ's keys never expire. */
export async function sweep(library: BullMqModule, client: QueueClient): Promise<void> {
  const old = await client.connection.script(listOld, [roundsKey], [keptMs, mostAtOnce]);
  for (const listing of old as string[]) {
    const [run = '', id = ''] = listing.split(':');
    const round = new Round(client, run, id);
    const groupQueue = new GroupQueue(library, client, round);
    await groupQueue.destroy().finally(() => groupQueue.close());
    await round.forget();
  }
}
