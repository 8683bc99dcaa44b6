import { setTimeout as sleep } from 'node:timers/promises';
import type { Outcome } from '../../model/tests.js';
import { pollPause } from '../../store/timing.js';
import type { GroupSource, TestGroup } from '../feed.js';
import type { QueuedGroup } from './group-queue.js';
import type { RoundMembership } from './membership.js';
import { idsOf, outcomeWithoutRun, type QueuePlan } from './plan.js';

/** How many machines a parcel may take down before it is failed. */
const mostTries = 3;
const longestPollMs = 1000;

interface HeldGroup {
  job: QueuedGroup;
  /** It is on its last try, so nothing else runs here that could be blamed, or take the blame. */
  alone: boolean;
}

/** One suite's tests, shared between the machines of a run. */
export class SharedQueue implements GroupSource {
  private readonly held = new Map<TestGroup, HeldGroup>();
  private readonly handedBack = new Set<string>();
  private readonly ownErrors: string[] = [];
  private readonly heartbeat: NodeJS.Timeout;
  /** Every test's result, once all are settled. */
  private final?: Outcome[];
  private beating = false;
  private hasLeft = false;

  constructor(
    private readonly link: RoundMembership,
    private readonly plan: QueuePlan,
    private readonly machine: string,
    private readonly signal: AbortSignal,
  ) {
    this.heartbeat = setInterval(() => void this.beat(), link.seat.expiryMs / 4).unref();
  }

  async next(signal: AbortSignal): Promise<TestGroup | undefined> {
    await until(() => ![...this.held.values()].some(({ alone }) => alone), signal);
    let parcel: TestGroup | undefined;
    await until(async () => (parcel = await this.take()) ?? this.isFinished(), signal);
    const alone = parcel && this.held.get(parcel)?.alone;
    if (alone) await until(() => this.held.size <= 1, signal);
    return parcel;
  }

  async settle(parcel: TestGroup, outcomes: Outcome[]): Promise<void> {
    const holding = this.held.get(parcel);
    if (!holding) return;
    const { id } = holding.job;
    // A machine that takes its own leavings and still does not run them never will.
    const final = this.handedBack.has(id) ? outcomes : this.plan.finalOf(parcel, outcomes);
    const fate = final.length < parcel.flat().length ? 'back' : 'done';
    if (fate === 'back') this.handedBack.add(id);
    const stored = final.map((outcome) => ({ ...outcome, machine: this.machine }));
    for (const outcome of stored) this.link.known.set(outcome.id, outcome);
    try {
      await this.link.use(({ round }) => round.settle(id, fate, stored));
      await holding.job.end(fate);
    } finally {
      this.held.delete(parcel);
    }
  }

  /** One for each planned test, whichever machine ran it. */
  async outcomes(): Promise<Outcome[]> {
    const stored = this.final ?? (await this.link.use(({ round }) => round.outcomes()));
    const byId = new Map(stored.map((outcome) => [outcome.id, outcome]));
    const lack = 'no machine had run it when this one stopped';
    return this.plan.tests.map(
      (test) => byId.get(test.id) ?? outcomeWithoutRun(test, 'not-run', lack),
    );
  }

  /** Also tells the other machines that this one has no more to say. */
  async reportErrors(errors: string[]): Promise<void> {
    this.ownErrors.push(...errors);
    await this.leave();
  }

  /** Those of all machines. Once every test is settled, it waits for the others' AfterAll hooks. */
  async errors(): Promise<string[]> {
    await this.leave();
    const allHaveLeft = (): Promise<boolean> =>
      this.link.use(async ({ round }) => {
        await round.leave({ machine: this.machine, errors: this.ownErrors });
        return (await round.progress()).machines === 0;
      });
    if (this.final && !this.signal.aborted) await until(allHaveLeft, this.signal);
    const all = await this.link.use(({ round }) => round.errors());
    return all.flatMap(({ machine, errors }) => errors.map((error) => `${machine}: ${error}`));
  }

  /** Hands back what is still held. Never rejects: what it cannot hand back expires. */
  async close(): Promise<void> {
    clearInterval(this.heartbeat);
    if (!this.hasLeft && this.link.seat.connection.isUp) await this.leave().catch(() => {});
    await this.link.close();
  }

  private async leave(): Promise<void> {
    clearInterval(this.heartbeat);
    for (const parcel of this.held.keys()) await this.settle(parcel, []);
    await this.link.use(({ round }) =>
      round.leave({ machine: this.machine, errors: this.ownErrors }),
    );
    this.hasLeft = true;
  }

  /** Undefined if nothing is waiting that needs to run. */
  private async take(): Promise<TestGroup | undefined> {
    for (;;) {
      const job = await this.link.use(({ jobs }) => jobs.take());
      if (!job) return undefined;
      const parcel = await this.unpack(job);
      if (parcel) return parcel;
    }
  }

  private async unpack(job: QueuedGroup): Promise<TestGroup | undefined> {
    const ids = job.batches.flat();
    const { attempt, open } = await this.link.use(({ round }) => round.take(job.id, ids));
    // After an outage, a machine may be offered what it is running, or has run already.
    const same = [...this.held.values()].find((holding) => holding.job.id === job.id);
    if (same) return void (same.job = job);
    const running = new Set([...this.held.keys()].flatMap(idsOf).flat());
    const ran = open.flatMap((id) => this.link.known.get(id) ?? []);
    if (ran.length > 0) await this.link.use(({ round }) => round.enter(ran));
    const toRun = open.filter((id) => !running.has(id) && !this.link.known.has(id));
    const parcel = this.plan.parcelFor(job.batches, toRun);
    this.held.set(parcel, { job, alone: attempt === mostTries });
    if (parcel.length > 0 && attempt <= mostTries) return parcel;
    const message =
      `lost: ${mostTries} machines in turn died or fell silent while running it, or a test batched ` +
      'with it. Run it alone to see whether it uses up the memory or ends assure.';
    const lost = parcel.flat().map((test) => outcomeWithoutRun(test, 'failed', message));
    await this.settle(
      parcel,
      lost.map((outcome) => ({ ...outcome, attempts: mostTries })),
    );
    return undefined;
  }

  /** An empty queue proves nothing: only a result for every planned test does. */
  private isFinished(): Promise<boolean> {
    return this.link.use(async ({ round, jobs }) => {
      const planned = this.plan.tests.length;
      if ((await round.progress()).settled < planned) {
        // The publisher died while adding them, or Redis came back with older data.
        const lacksJobs = this.held.size === 0 && (await jobs.isEmpty());
        if (lacksJobs && (await round.claimFilling())) await jobs.add(await round.unsettled());
        return false;
      }
      this.final = await round.outcomes();
      for (const outcome of this.final) this.link.known.set(outcome.id, outcome);
      return true;
    });
  }

  private async beat(): Promise<void> {
    if (this.beating) return;
    this.beating = true;
    // A failure here comes again in the next call that someone waits for.
    await Promise.allSettled([
      this.link.use(({ round }) => round.beat()),
      ...[...this.held.values()].map(({ job }) => job.renew()),
    ]);
    this.beating = false;
  }
}

async function until(isSo: () => unknown, signal: AbortSignal): Promise<void> {
  for (const began = performance.now(); ;) {
    signal.throwIfAborted();
    if (await isSo()) return;
    const pause = pollPause(performance.now() - began, longestPollMs);
    await sleep(pause, undefined, { signal }).catch(() => {});
  }
}
