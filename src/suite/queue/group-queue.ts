import type * as BullMq from 'bullmq';
import { digest } from '../../system/files/digest.js';
import type { GroupIds } from './plan.js';
import type { Round, QueueClient } from './round.js';

export type BullMqModule = typeof BullMq;

/** A group that BullMQ has locked for this machine. */
export interface QueuedGroup {
  id: string;
  batches: GroupIds;
  renew(): Promise<void>;
  /** Never rejects: a job whose lock has lapsed comes round again, and is skipped if settled. */
  end(fate: 'done' | 'back'): Promise<void>;
}

const lowestPriority = 2 ** 21 - 1;
const jobsPerRequest = 500;

/** A round's groups, each a BullMQ job. BullMQ orders them and takes them back from dead machines. */
export class GroupQueue {
  private readonly name: string;
  private readonly options: BullMq.QueueOptions;
  private readonly queue: BullMq.Queue<GroupIds>;
  private worker?: BullMq.Worker<GroupIds>;

  constructor(
    private readonly library: BullMqModule,
    private readonly client: QueueClient,
    round: Round,
  ) {
    this.name = `${round.run}-${round.id}`;
    this.options = {
      connection: client.connection.client,
      prefix: 'assure:jobs',
      // BullMQ does each of these once, and stays broken for good if an outage makes it fail.
      skipVersionCheck: true,
      skipWaitingForReady: true,
    };
    this.queue = new library.Queue<GroupIds>(this.name, {
      ...this.options,
      streams: { events: { maxLen: 100 } },
    });
    // The commands that an error breaks report it themselves.
    this.queue.on('error', () => {});
  }

  /** Jobs that are there already are left as they are. */
  async add(groups: GroupIds[]): Promise<void> {
    const jobs = groups.map((data, index) => ({
      name: 'group',
      data,
      opts: {
        jobId: `p${digest(JSON.stringify(data))}`,
        priority: Math.min(index + 1, lowestPriority),
        // The round's results say what is done, so a job that is added again does no harm.
        removeOnComplete: true,
        removeOnFail: true,
      },
    }));
    for (let from = 0; from < jobs.length; from += jobsPerRequest) {
      await this.queue.addBulk(jobs.slice(from, from + jobsPerRequest));
    }
  }

  async take(): Promise<QueuedGroup | undefined> {
    const { machineId: token, expiryMs } = this.client;
    const worker = (this.worker ??= this.startWorker());
    const job = await worker.getNextJob(token, { block: false });
    if (!job?.id) return undefined;
    return {
      id: job.id,
      batches: job.data,
      renew: async () => void (await job.extendLock(token, expiryMs)),
      end: async (fate) => {
        const move = fate === 'done' ? job.moveToCompleted(1, token, false) : job.moveToWait(token);
        await move.catch(() => {});
      },
    };
  }

  async isEmpty(): Promise<boolean> {
    return (await this.queue.getJobCountByTypes('wait', 'prioritized', 'active')) === 0;
  }

  async destroy(): Promise<void> {
    await this.queue.obliterate({ force: true });
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.worker?.close(true), this.queue.close()]);
  }

  private startWorker(): BullMq.Worker<GroupIds> {
    const worker = new this.library.Worker<GroupIds>(this.name, null, {
      ...this.options,
      lockDuration: this.client.expiryMs,
      stalledInterval: Math.round(this.client.expiryMs / 8),
      // The round counts the tries, since it has to record a result after the last.
      maxStalledCount: Number.MAX_SAFE_INTEGER,
    });
    worker.on('error', () => {});
    void worker.startStalledCheckTimer();
    return worker;
  }
}
