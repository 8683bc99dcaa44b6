import type { Variables } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { loadBullMq } from '../../store/redis/peers.js';
import { runIdOfCi } from '../machines/ci.js';
import type { BullMqModule } from './group-queue.js';

export interface QueueSettings {
  url: string;
  runId: string;
}

/** Throws a usage Failure if `--queue` lacks something that it needs. */
export function checkQueueSettings(env: Variables, given?: string): QueueSettings {
  const url = env.ASSURE_REDIS_URL;
  if (!url) {
    throw new Failure('usage', '--queue needs Redis, but ASSURE_REDIS_URL is not set', {
      hint: 'Set it to a Redis that all the machines can reach, such as redis://HOST:6379.',
    });
  }
  // An empty one is most likely an unset variable, and would join every such run into one.
  const runId = given === undefined ? runIdOfCi(env) : given.trim();
  if (!runId) {
    const lack = given === undefined ? 'no CI service gives one here' : '--run-id is empty';
    throw new Failure('usage', `--queue needs a run id, but ${lack}`, {
      hint: 'Pass the same --run-id ID on every machine of a run, and a new one for each run.',
    });
  }
  return { url, runId };
}

/**
 * Finds the peers, and loads BullMQ. On a busy machine that blocks for longer than a lease may go
 * without renewal, so it must first be called before any is held.
 */
export function checkQueuePeers(root: string): BullMqModule {
  return loadBullMq(root) as BullMqModule;
}
