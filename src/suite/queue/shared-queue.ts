import { setTimeout as sleep } from 'node:timers/promises';
import type { Outcome, TestGroup } from '../../model/tests.js';
import { pollPause } from '../../store/timing.js';
import { masked } from '../../system/logs/masking.js';
import type { Workspace } from '../../system/workspace.js';
import { outcomeOf, outcomesFor, unstarted } from '../outcomes.js';
import type { GroupSource } from '../suite-run.js';
import type { QueuedGroup } from './group-queue.js';
import type { RoundMembership } from './membership.js';
import { idsOf, type QueuePlan } from './plan.js';
import type { Standing } from './round.js';

/** A group fails once this many machines have died while running it. */
const mostTries = 3;
const longestPollMs = 1000;

interface HeldGroup {
  queued: QueuedGroup;
  /** It is on its last try. It runs alone, so that if this machine dies too, it is surely the cause. */
  alone: boolean;
}

/** One suite's tests, shared between the machines of a run. All that it stores is masked. */
export class SharedQueue implements GroupSource {
  private readonly held = new Map<TestGroup, HeldGroup>();
  private readonly handedBack = new Set<string>();
  private readonly ownErrors = new Set<string>();
  private readonly heartbeat: NodeJS.Timeout;
  private isAllSettled = false;
  /** Its workers have ended, and `ownErrors` has all that they said. */
  private hasReported = false;
  private beating = false;
  private hasLeft = false;
  private tookAny = false;

  constructor(
    private readonly membership: RoundMembership,
    private readonly plan: QueuePlan,
    private readonly workspace: Workspace,
    private readonly own: { machine: string; failsLate?: boolean },
  ) {
    this.heartbeat = setInterval(() => void this.beat(), membership.client.expiryMs / 4).unref();
  }

  async next(signal: AbortSignal): Promise<TestGroup | undefined> {
    await until(() => ![...this.held.values()].some(({ alone }) => alone), signal);
    let group: TestGroup | undefined;
    await until(async () => (group = await this.take()) ?? this.isFinished(), signal);
    if (group) this.tookAny = true;
    const alone = group && this.held.get(group)?.alone;
    if (alone) await until(() => this.held.size <= 1, signal);
    return group;
  }

  async settle(group: TestGroup, outcomes: Outcome[], errors: string[] = []): Promise<void> {
    this.addErrors(errors);
    const entry = this.held.get(group);
    if (!entry) return;
    const { id } = entry.queued;
    // A group that this machine has handed back before is final now, or it would go round for ever.
    const final = this.handedBack.has(id) ? outcomes : this.plan.finalOf(group, outcomes);
    const fate = final.length < group.flat().length ? 'back' : 'done';
    if (fate === 'back') this.handedBack.add(id);
    const stored = final.map((outcome) => ({
      ...masked(outcome, this.workspace.masker),
      // The id stays unmasked, since results are matched to planned tests by it.
      id: outcome.id,
      machine: this.own.machine,
    }));
    for (const outcome of stored) this.membership.known.set(outcome.id, outcome);
    try {
      await this.membership.use(({ round }) => round.settle(id, fate, stored, this.standing));
      await entry.queued.end(fate);
    } finally {
      this.held.delete(group);
    }
  }

  /** One for each planned test, whichever machine ran it. */
  async outcomes(): Promise<Outcome[]> {
    const stored = await this.membership.use(({ round }) => round.outcomes());
    const byId = new Map(stored.map((outcome) => [outcome.id, outcome]));
    return outcomesFor(this.plan.tests, byId, 'no machine had run it when this one stopped');
  }

  /** How old the results are, if all of them came from other machines. */
  async storedAgeMs(): Promise<number | undefined> {
    if (this.tookAny || !this.isAllSettled) return undefined;
    return this.membership.use(({ round }) => round.ageMs());
  }

  /** Takes all that went wrong here outside any test. `errors` or `close` stores it, and leaves the round. */
  reportErrors(errors: string[]): void {
    this.addErrors(errors);
    this.hasReported = true;
  }

  /** Those of all machines. Once every test is settled, it waits for the others' AfterAll hooks. */
  async errors(): Promise<string[]> {
    await this.leave();
    const allHaveLeft = (): Promise<boolean> =>
      this.membership.use(async ({ round }) => {
        await round.leave(this.standing);
        if ((await round.progress()).machines > 0) return false;
        await round.writeOffLost('fail');
        return true;
      });
    if (this.isAllSettled && !this.workspace.signal.aborted)
      await until(allHaveLeft, this.workspace.signal);
    const all = await this.membership.use(({ round }) => round.errors());
    return all.flatMap(({ machine, errors }) => errors.map((error) => `${machine}: ${error}`));
  }

  /** Hands back what is still held. Never rejects: what it cannot hand back expires. */
  async close(): Promise<void> {
    clearInterval(this.heartbeat);
    if (!this.hasLeft && this.membership.client.connection.isUp) await this.leave().catch(() => {});
    await this.membership.close();
  }

  private async leave(): Promise<void> {
    clearInterval(this.heartbeat);
    for (const group of this.held.keys()) await this.settle(group, []);
    // One whose workers never ended in order lets its place expire, as if it had died.
    if (!this.standing.isUnconfirmed)
      await this.membership.use(({ round }) => round.leave(this.standing));
    this.hasLeft = true;
  }

  private get standing(): Standing {
    const { machine, failsLate = false } = this.own;
    return { machine, errors: [...this.ownErrors], isUnconfirmed: failsLate && !this.hasReported };
  }

  private addErrors(errors: string[]): void {
    for (const error of masked(errors, this.workspace.masker)) this.ownErrors.add(error);
  }

  /** Undefined if nothing is waiting that needs to run. */
  private async take(): Promise<TestGroup | undefined> {
    for (;;) {
      const queued = await this.membership.use(({ groupQueue }) => groupQueue.take());
      if (!queued) return undefined;
      const group = await this.unpack(queued);
      if (group) return group;
    }
  }

  private async unpack(queued: QueuedGroup): Promise<TestGroup | undefined> {
    const ids = queued.batches.flat();
    const { attempt, open } = await this.membership.use(({ round }) => round.take(queued.id, ids));
    // After an outage, a machine may be offered what it is running, or has run already.
    const same = [...this.held.values()].find((entry) => entry.queued.id === queued.id);
    if (same) return void (same.queued = queued);
    const running = new Set([...this.held.keys()].flatMap(idsOf).flat());
    const ran = open.flatMap((id) => this.membership.known.get(id) ?? []);
    if (ran.length > 0) await this.membership.use(({ round }) => round.enter(ran));
    const toRun = open.filter((id) => !running.has(id) && !this.membership.known.has(id));
    const group = this.plan.groupFor(queued.batches, toRun);
    this.held.set(group, { queued, alone: attempt === mostTries });
    if (group.length > 0 && attempt <= mostTries) return group;
    const message =
      `lost: ${mostTries} machines in turn died or fell silent while running it, or a test batched ` +
      'with it. Run it alone to see whether it uses up the memory or ends assure.';
    const lost = group.flat().map((test) => outcomeOf(test, unstarted('failed', message)));
    await this.settle(
      group,
      lost.map((outcome) => ({ ...outcome, attempts: mostTries })),
    );
    return undefined;
  }

  /** An empty queue proves nothing: only a result for every planned test does. */
  private isFinished(): Promise<boolean> {
    return this.membership.use(async ({ round, groupQueue }) => {
      const planned = this.plan.tests.length;
      const lost = await round.writeOffLost('run-again');
      for (const machine of lost) {
        const text = `The queue lost ${machine} before its AfterAll, so the tests that it passed run again`;
        this.workspace.emit({ type: 'notice', level: 'info', text });
      }
      if (lost.length > 0) await groupQueue.add(await round.unsettled());
      if ((await round.progress()).settled < planned) {
        // The publisher died while adding them, or Redis came back with older data.
        const lacksGroups = this.held.size === 0 && (await groupQueue.isEmpty());
        if (lacksGroups && (await round.claimFilling()))
          await groupQueue.add(await round.unsettled());
        return false;
      }
      for (const outcome of await round.outcomes()) this.membership.known.set(outcome.id, outcome);
      this.isAllSettled = true;
      return true;
    });
  }

  private async beat(): Promise<void> {
    if (this.beating) return;
    this.beating = true;
    // A failure here comes again in the next call that someone waits for.
    await Promise.allSettled([
      this.membership.use(({ round }) => round.beat(this.standing)),
      ...[...this.held.values()].map(({ queued }) => queued.renew()),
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
