import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../model/failure.js';
import type { Outcome } from '../../model/tests.js';
import { count } from '../../model/words.js';
import type { Workspace } from '../../system/workspace.js';
import { enterRun, runOfJob, type QueueRun } from './enter.js';
import { GroupQueue, type BullMqModule } from './group-queue.js';
import { RoundGone, type Round, type QueueClient } from './round.js';

const retryMs = 100;

export interface RoundAccess {
  round: Round;
  groupQueue: GroupQueue;
}

/** Keeps this machine in its run's round, through outages and the loss of Redis's data. */
export class RoundMembership {
  /** The final results that this machine has, to put back if Redis loses them. */
  readonly known = new Map<string, Outcome>();
  private access?: Promise<RoundAccess>;
  private entered?: RoundAccess;
  private failingSince?: number;
  private closed = false;

  constructor(
    private readonly library: BullMqModule,
    readonly client: QueueClient,
    private readonly run: QueueRun,
    private readonly workspace: Workspace,
    private readonly outageMs: number,
  ) {}

  /** Does something in the round, again and again if need be, so it must be safe to repeat. */
  async use<T>(work: (access: RoundAccess) => Promise<T>): Promise<T> {
    for (;;) {
      const entering = (this.access ??= this.enter());
      let access: RoundAccess | undefined;
      try {
        const result = await work((access = await entering));
        this.failingSince = undefined;
        return result;
      } catch (error) {
        if (this.access === entering && (!access || error instanceof RoundGone)) {
          this.access = undefined;
        }
        if (this.givesUp(error)) throw this.client.connection.failure(error);
      }
      await sleep(retryMs);
      if (this.closed) throw new Failure('system', 'the queue has been closed');
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.access?.catch(() => {});
    await this.entered?.groupQueue.close();
    this.client.connection.close();
  }

  private givesUp(error: unknown): boolean {
    if (error instanceof Failure && error.kind === 'usage') return true;
    this.failingSince ??= performance.now();
    return this.workspace.signal.aborted || performance.now() - this.failingSince > this.outageMs;
  }

  private async enter(): Promise<RoundAccess> {
    const before = this.entered;
    const run = await runOfJob(this.client, this.run);
    const { round, as } = await enterRun(this.client, run, before && [...this.known.values()]);
    await before?.groupQueue.close();
    const groupQueue = new GroupQueue(this.library, this.client, round);
    this.entered = { round, groupQueue };
    if (as !== 'joiner') await groupQueue.add(await round.unsettled());
    if (!before && run.difference) {
      const text = `The first to use ${run.label} differed in ${run.difference}, so this job has a queue of its own`;
      this.tell('info', text);
    }
    if (!before) await this.announce(round, as === 'rerun');
    else if (before.round.id !== round.id) {
      this.tell('warning', `Redis lost the data of ${this.run.label}: some tests may run again`);
    }
    return this.entered;
  }

  private async announce(round: Round, isRerun: boolean): Promise<void> {
    const { label, plan } = this.run;
    const { settled } = await round.progress();
    const left = plan.tests.length - settled;
    const all = count(plan.tests.length, 'test');
    if (isRerun) this.tell('info', `Rerunning what did not pass in ${label}: ${left} of ${all}`);
    else if (left === 0) this.tell('info', `Reporting the stored results of ${label}`);
    else this.tell('info', `Joined ${label}: ${left} of ${all} to go`);
  }

  private tell(level: 'info' | 'warning', text: string): void {
    this.workspace.emit({ type: 'notice', level, text });
  }
}
