import { randomUUID } from 'node:crypto';
import type { LockTimes, Variables } from '../../model/definitions.js';
import type { JobTraits } from '../../model/origin.js';
import type { TestGroup } from '../../model/tests.js';
import { Connection } from '../../store/redis/connection.js';
import { timingOf } from '../../store/timing.js';
import { digest } from '../../system/files/digest.js';
import type { Workspace } from '../../system/workspace.js';
import { RoundMembership } from './membership.js';
import { QueuePlan } from './plan.js';
import { checkQueuePeers, checkQueueSettings } from './settings.js';
import { SharedQueue } from './shared-queue.js';
import { sweep } from './sweep.js';

export type { SharedQueue };

export interface JoinOptions {
  workspace: Workspace;
  env: Variables;
  project: string;
  environment?: string;
  runId?: string;
  suite: string;
  /** Only machines that agree on all of it share a queue. */
  job?: JobTraits;
  machine: string;
  /** Its workers can still fail after their last test, as in AfterAll. */
  failsLate?: boolean;
  times: LockTimes;
  /** Longest first. */
  groups: TestGroup[];
}

/** Joins the other machines that run this suite under the same run id, or is the first of them. */
export async function joinQueue(options: JoinOptions): Promise<SharedQueue> {
  const { workspace, project, environment = '', suite, job = {} } = options;
  const { url, runId } = checkQueueSettings(options.env, options.runId);
  const library = checkQueuePeers(workspace.root);
  const { expiryMs, outageMs } = timingOf(options.times);
  const plan = new QueuePlan(options.groups);
  const key = digest(JSON.stringify([project, environment, runId, suite]), 24);
  const run = { key, label: `run "${runId}" of suite "${suite}"`, plan, job };
  const connection = await Connection.open(url);
  const client = { connection, machineId: randomUUID(), expiryMs };
  const membership = new RoundMembership(library, client, run, workspace, outageMs);
  try {
    // Entering comes first, so that the sweep never takes the round that is being joined.
    await membership.use(() => sweep(library, client));
  } catch (error) {
    await membership.close();
    throw error;
  }
  return new SharedQueue(membership, plan, workspace, options);
}
