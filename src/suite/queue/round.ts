import type { Outcome } from '../../model/tests.js';
import { passes } from '../../model/verdict.js';
import type { Connection } from '../../store/redis/connection.js';
import type { GroupIds, MachineErrors, QueuePlan } from './plan.js';
import * as scripts from './scripts.js';

/** Redis no longer has the round: it was restarted without its data. */
export class RoundGone extends Error {
  constructor() {
    super('it keeps losing the data of this run');
  }
}

/** One machine's access to the runs in Redis. */
export interface QueueClient {
  connection: Connection;
  /** Unique to this process, which a machine's name need not be. */
  machineId: string;
  expiryMs: number;
}

/** What a machine stores about itself, with each of its results. */
export interface Standing extends MachineErrors {
  /** Its workers can still fail after their last test, as in AfterAll. Leaving confirms its passes. */
  isUnconfirmed: boolean;
}

/** One try of a suite by all the machines. A rerun is a new round, so machines in the old one are not upset. */
export class Round {
  private readonly keys: string[];
  private readonly listing: string;

  constructor(
    private readonly client: QueueClient,
    readonly run: string,
    readonly id: string,
  ) {
    this.keys = scripts.keysOf(run, id);
    this.listing = `${run}:${id}`;
  }

  /** Makes this the run's round, and enters it. False if another machine was first. */
  async publish(replaces: string | undefined, plan: QueuePlan, kept: Outcome[]): Promise<boolean> {
    const ids = JSON.stringify(plan.tests.map(({ id }) => id));
    const args = [replaces ?? '', this.id, this.listing, this.client.expiryMs];
    const content = [scripts.formatVersion, plan.fingerprint, ids, JSON.stringify(plan.groups)];
    return (await this.call(scripts.publish, [...args, ...content, ...pairsOf(kept)])) === 1;
  }

  async enter(known: Outcome[]): Promise<void> {
    await this.call(scripts.enter, [this.listing, this.client.expiryMs, ...pairsOf(known)]);
  }

  async beat(own: Standing): Promise<void> {
    await this.call(scripts.beat, [this.client.expiryMs, ...argumentsOf(own)]);
  }

  async progress(): Promise<{ settled: number; machines: number }> {
    const [settled, machines] = await this.call<[number, number]>(scripts.progress);
    return { settled, machines };
  }

  /** Makes this machine the one whose results count for the group. */
  async take(groupId: string, ids: string[]): Promise<{ attempt: number; open: string[] }> {
    const [attempt, open] = await this.call<[number, string[]]>(scripts.take, [groupId, ...ids]);
    return { attempt, open };
  }

  async settle(
    groupId: string,
    fate: 'done' | 'back',
    outcomes: Outcome[],
    own: Standing,
  ): Promise<void> {
    await this.call(scripts.settle, [groupId, fate, ...argumentsOf(own), ...pairsOf(outcomes)]);
  }

  async leave(own: Standing): Promise<void> {
    await this.call(scripts.leave, argumentsOf(own));
  }

  /**
   * Deals with the machines that died before they had confirmed their passes. A caller that can still
   * run tests drops those passes, so that they run again. For any other, the death is an error.
   * Returns the names of the machines that this call dealt with.
   */
  async writeOffLost(how: 'run-again' | 'fail'): Promise<string[]> {
    const names: string[] = [];
    for (const [id, machine] of await this.call<[string, string][]>(scripts.readLost)) {
      const passed = (await this.outcomes()).filter(
        (one) => one.machine === machine && passes(one),
      );
      const error = JSON.stringify({ machine, errors: [lostError] } satisfies MachineErrors);
      const args =
        how === 'fail' && passed.length > 0 ? [error] : ['', ...passed.map((one) => one.id)];
      const isFirst = (await this.call(scripts.writeOff, [id, ...args])) === 1;
      if (isFirst && passed.length > 0) names.push(machine);
    }
    return names;
  }

  async outcomes(): Promise<Outcome[]> {
    const stored = await this.call<string[]>(scripts.readResults);
    return stored.map((json) => JSON.parse(json) as Outcome);
  }

  ageMs(): Promise<number> {
    return this.call<number>(scripts.readAge);
  }

  async errors(): Promise<MachineErrors[]> {
    const stored = await this.call<string[]>(scripts.readErrors);
    return stored.sort().map((json) => JSON.parse(json) as MachineErrors);
  }

  /** The published groups that still have a test without a result, longest first. */
  async unsettled(): Promise<GroupIds[]> {
    const [groups, ids] = await this.call<[string, string[]]>(scripts.readWork);
    const settled = new Set(ids);
    return (JSON.parse(groups) as GroupIds[]).filter((batches) =>
      batches.flat().some((id) => !settled.has(id)),
    );
  }

  /** True for one machine at a time, so that a thousand do not all add every group. */
  async claimFilling(): Promise<boolean> {
    return (await this.call(scripts.claimFilling, [this.client.expiryMs])) === 1;
  }

  async forget(): Promise<void> {
    await this.call(scripts.forget, [this.id, this.listing]);
  }

  private async call<Reply>(lua: string, args: (string | number)[] = []): Promise<Reply> {
    const { connection, machineId } = this.client;
    const reply = await connection.script(lua, this.keys, [machineId, ...args]);
    if (reply === null) throw new RoundGone();
    return reply as Reply;
  }
}

const lostError =
  'It died or fell silent before its AfterAll had finished, so the tests that it passed do not count. Run the same command again.';

function argumentsOf({ machine, errors, isUnconfirmed }: Standing): string[] {
  return [
    errors.length > 0 ? JSON.stringify({ machine, errors }) : '',
    isUnconfirmed ? machine : '',
  ];
}

function pairsOf(outcomes: Outcome[]): string[] {
  return outcomes.flatMap((outcome) => [outcome.id, JSON.stringify(outcome)]);
}
