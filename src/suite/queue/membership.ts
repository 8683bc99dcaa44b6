import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../model/failure.js';
import type { Outcome } from '../../model/tests.js';
import { count } from '../../model/words.js';
import type { Workspace } from '../../system/workspace.js';
import { enterRun, type QueueRun } from './enter.js';
import { GroupQueue, type BullMqModule } from './group-queue.js';
import { RoundGone, type Round, type QueueClient } from './round.js';

const retryMs = 100;

export interface RoundAccess {
  round: Round;
  jobs: GroupQueue;
}

/** Keeps this machine in its run's round, through outages and the loss of Redis's data. */
export class RoundMembership {
  /** The final results that this machine has, to put back if Redis loses them. */
  readonly known = new Map<string, Outcome>();
  private place?: Promise<RoundAccess>;
  private entered?: RoundAccess;
  private failingSince?: number;
  private closed = false;

  constructor(
    private readonly library: BullMqModule,
    readonly seat: QueueClient,
    private readonly run: QueueRun,
    private readonly workspace: Workspace,
    private readonly outageMs: number,
  ) {}

  /** Does something in the round, again and again if need be, so it must be safe to repeat. */
  async use<T>(action: (place: RoundAccess) => Promise<T>): Promise<T> {
    for (;;) {
      const entering = (this.place ??= this.enter());
      let place: RoundAccess | undefined;
      try {
        const result = await action((place = await entering));
        this.failingSince = undefined;
        return result;
      } catch (error) {
        if (this.place === entering && (!place || error instanceof RoundGone)) {
          this.place = undefined;
        }
        if (this.givesUp(error)) throw this.seat.connection.failure(error);
      }
      await sleep(retryMs);
      if (this.closed) throw new Failure('system', 'the queue has been closed');
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.place?.catch(() => {});
    await this.entered?.jobs.close();
    this.seat.connection.close();
  }

  private givesUp(error: unknown): boolean {
    if (error instanceof Failure && error.kind === 'usage') return true;
    this.failingSince ??= performance.now();
    return this.workspace.signal.aborted || performance.now() - this.failingSince > this.outageMs;
  }

  private async enter(): Promise<RoundAccess> {
    const before = this.entered;
    const { round, as } = await enterRun(this.seat, this.run, before && [...this.known.values()]);
    await before?.jobs.close();
    const jobs = new GroupQueue(this.library, this.seat, round);
    this.entered = { round, jobs };
    if (as !== 'joiner') await jobs.add(await round.unsettled());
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
