import type { Member } from '../../model/definitions.js';
import { count } from '../../model/words.js';
import type { Claim, Hold, Store } from '../../store/store.js';
import { firstIdOf, leaseKey, type Job } from './job.js';

/** A unit that has all its locks and leases. */
export interface Admitted {
  unit: Job;
  hold?: Hold;
  /** The leased members, by `seatOf` their use. */
  seats: Map<string, Member>;
}

export interface AdmissionHooks {
  store: Store;
  /** The good members of a pool. */
  membersOf(pool: string): Member[];
  /** Aborted when no more units will start. */
  signal: AbortSignal;
  onWait(unit: Job, holders: string): void;
  onChange(): void;
  onFailure(error: unknown): void;
}

/** Gets units their locks and leases in the background, so that waiting holds up no worker. */
export class Admission {
  /** One request for each signature: its like would only queue behind it. */
  private readonly requests = new Map<string, 'asking' | 'waiting'>();
  private readonly pending = new Set<Promise<void>>();
  readonly admitted: Admitted[] = [];

  constructor(private readonly hooks: AdmissionHooks) {}

  /** Requests whose first answer is not in yet. A worker is kept free for each. */
  get asking(): number {
    return [...this.requests.values()].filter((state) => state === 'asking').length;
  }

  get size(): number {
    return this.requests.size + this.admitted.length;
  }

  /** Whether a unit like this one has asked already, and has not started yet. */
  isQueued({ signature }: Job): boolean {
    if (this.size === 0) return false;
    return (
      this.requests.has(signature) || this.admitted.some(({ unit }) => unit.signature === signature)
    );
  }

  /** Why the unit can never be admitted, if that is so. */
  refusalOf(unit: Job): string | undefined {
    const short = this.leasesOf(unit).find((lease) => lease.count > lease.from.length);
    if (!short) return undefined;
    return `it needs ${count(short.count, 'member')} of the pool ${short.pool} at once, and the pool has ${short.from.length} good`;
  }

  ask(unit: Job): void {
    const { store, signal } = this.hooks;
    this.requests.set(unit.signature, 'asking');
    const locks = unit.locks.map((name) => `@lock:${name}`);
    const claim = { purpose: `scenario ${firstIdOf(unit)}`, locks, leases: this.leasesOf(unit) };
    const onWait = (holders: string): void => {
      this.requests.set(unit.signature, 'waiting');
      this.hooks.onWait(unit, holders);
      this.hooks.onChange();
    };
    const request = store
      .acquire(claim, { signal, onWait })
      .then(
        (hold) => void this.admitted.push({ unit, hold, seats: this.seat(unit, hold) }),
        (error: unknown) => (signal.aborted ? undefined : this.hooks.onFailure(error)),
      )
      .finally(() => {
        this.requests.delete(unit.signature);
        this.pending.delete(request);
        this.hooks.onChange();
      });
    this.pending.add(request);
  }

  /** Gives back what was granted and never used. Call it once the signal has aborted. */
  async close(): Promise<void> {
    await Promise.all(this.pending);
    for (const { hold } of this.admitted.splice(0)) await hold?.release();
  }

  private leasesOf({ uses }: Job): NonNullable<Claim['leases']> {
    return [...new Set(uses.map(({ pool }) => pool))].map((pool) => ({
      pool,
      count: uses.filter((use) => use.pool === pool).length,
      from: this.hooks.membersOf(pool).map(({ id }) => id),
    }));
  }

  private seat({ uses }: Job, hold: Hold): Map<string, Member> {
    const seats = new Map<string, Member>();
    const unseated = structuredClone(hold.members);
    for (const use of uses) {
      const id = unseated[use.pool]?.shift();
      const member = this.hooks.membersOf(use.pool).find((candidate) => candidate.id === id);
      if (member) seats.set(leaseKey(use), member);
    }
    return seats;
  }
}
