import type { Outcome } from '../../model/tests.js';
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

  async beat(): Promise<void> {
    await this.call(scripts.beat, [this.client.expiryMs]);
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

  async settle(groupId: string, fate: 'done' | 'back', outcomes: Outcome[]): Promise<void> {
    await this.call(scripts.settle, [groupId, fate, ...pairsOf(outcomes)]);
  }

  async leave(own: MachineErrors): Promise<void> {
    await this.call(scripts.leave, [own.errors.length > 0 ? JSON.stringify(own) : '']);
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

function pairsOf(outcomes: Outcome[]): string[] {
  return outcomes.flatMap((outcome) => [outcome.id, JSON.stringify(outcome)]);
}
