import { Failure } from '../model/failure.js';
import { count } from '../model/words.js';
import { digest } from '../system/files/digest.js';
import type { Backend } from './backend.js';
import { clashes, claimsIn, turnsOf, type OwnedClaim } from './turns.js';
import { Heartbeat } from './heartbeat.js';
import { isOfParent, withoutParentShares } from './parents.js';
import { decodeRecord, thisOwner } from './record.js';
import type { Claim, Hold, Store, WaitOptions } from './store.js';
import { describeBlockers, ClaimRequest } from './claim-request.js';
import { pollPause, type Timing } from './timing.js';

const longestPollMs = 200;

/**
 * Locks and leases on any backend. A run writes a claim down as held, then reads the others' records once more,
 * and steps back if one of them took the same thing. Of two rivals at least one sees the other, so
 * there is no mutex for a killed or paused run to leave shut.
 */
export class RecordStore implements Store {
  private readonly owner = thisOwner();
  private readonly requests = new Set<ClaimRequest>();
  private readonly heartbeat: Heartbeat;
  private lastSync: Promise<void> = Promise.resolve();
  private nextSync?: Promise<void>;
  private timer?: NodeJS.Timeout;
  private lastChangeAt = 0;
  private failingSince?: number;
  private closed = false;

  constructor(
    private readonly backend: Backend,
    private readonly timing: Timing,
  ) {
    this.heartbeat = new Heartbeat(backend, timing, this.requests);
  }

  async acquire(claim: Claim, waitOptions: WaitOptions): Promise<Hold> {
    waitOptions.signal.throwIfAborted();
    if (this.closed) throw closedFailure();
    refuseImpossible(claim);
    const request = new ClaimRequest(claim, waitOptions);
    const { heartbeat, requests } = this;
    const release = async (): Promise<void> => {
      heartbeat.checkAge();
      if (requests.delete(request)) await this.syncSoon();
    };
    requests.add(request);
    void this.syncSoon();
    try {
      await request.granted;
    } catch (error) {
      await release();
      throw error;
    }
    return {
      members: request.entry.held ?? {},
      get lost() {
        heartbeat.checkAge();
        return request.lost.signal;
      },
      release,
    };
  }

  async isLocked(name: string): Promise<boolean> {
    const others = await this.readOthers().catch(() => undefined);
    const holds = ({ entry }: OwnedClaim): boolean => !!entry.held && entry.locks.includes(name);
    return others?.some((claim) => holds(claim) && !isOfParent(claim)) ?? false;
  }

  leaveNote(key: string, text: string): Promise<void> {
    return this.backend.writeNote(digest(key), text).catch(() => {});
  }

  readNote(key: string): Promise<string | undefined> {
    return this.backend.readNote(digest(key)).catch(() => undefined);
  }

  async close(): Promise<void> {
    if (this.closed) return this.lastSync;
    this.closed = true;
    for (const request of this.requests) request.refuse(closedFailure());
    this.requests.clear();
    await this.syncSoon();
    this.backend.close();
  }

  private syncSoon(): Promise<void> {
    this.lastChangeAt = performance.now();
    return this.requestSync();
  }

  /** Syncs run one at a time. All who ask while one runs share the next. */
  private requestSync(): Promise<void> {
    return (this.nextSync ??= this.lastSync =
      this.lastSync.then(async () => {
        this.nextSync = undefined;
        clearTimeout(this.timer);
        await this.sync().then(
          () => (this.failingSince = undefined),
          (error: Error) => this.tolerate(error),
        );
        this.scheduleSync();
      }));
  }

  private scheduleSync(): void {
    if (this.closed || (this.requests.size === 0 && !this.heartbeat.hasRecord)) return;
    const waits = this.waiters().length > 0;
    const pause =
      waits || this.failingSince !== undefined
        ? pollPause(performance.now() - this.lastChangeAt, longestPollMs)
        : this.timing.renewMs;
    this.timer = setTimeout(() => void this.requestSync(), pause);
    if (!waits) this.timer.unref();
  }

  private async sync(): Promise<void> {
    // After an error, first learn whether the backend still has what it had.
    if (this.failingSince !== undefined) await this.write();
    if (this.waiters().length === 0) return this.write();
    const chosen = this.choose(await this.readOthers());
    try {
      await this.write();
      if (chosen.length === 0) return;
      const others = this.heartbeat.backendInDoubt ? undefined : await this.readOthers();
      for (const request of chosen) if (others && !clashes(request.entry, others)) request.grant();
      this.heartbeat.checkAge();
    } finally {
      for (const { state, entry } of chosen) if (state !== 'holding') entry.held = undefined;
    }
    await this.write();
  }

  /** Puts new claims in line, marks as held those whose turn it is, and tells the rest why not. */
  private choose(others: OwnedClaim[] | undefined): ClaimRequest[] {
    const own = [...this.requests].map(({ entry }) => ({ entry, owner: this.owner }));
    const claims = [...(others ?? []), ...own];
    let last = claims.reduce((most, { entry }) => Math.max(most, entry.ticket), 0);
    for (const { entry } of own) entry.ticket ||= ++last;
    const turns = turnsOf(claims);
    return this.waiters().filter((request) => {
      const turn = turns.get(request.entry.id);
      const wait = (whom: string): void => request.wait(whom, this.timing.waitMs);
      if (turn?.kind === 'wait') request.refuseToWaitFor(turn.blockers.filter(isOfParent));
      if (turn?.kind === 'wait') wait(describeBlockers(turn.blockers));
      else if (!others) wait('a run whose record is damaged, or from another version of assure');
      else if (this.heartbeat.backendInDoubt) wait('runs whose records the store may have lost');
      else request.entry.held = turn?.members;
      return request.entry.held !== undefined;
    });
  }

  /** Undefined if a record cannot be read: its run may then hold anything. */
  private async readOthers(): Promise<OwnedClaim[] | undefined> {
    // A record may be caught half written, which is no reason to tell anyone to wait.
    for (let tries = 0; tries < 3; tries++) {
      const records = (await this.backend.read()).map(decodeRecord);
      if (records.every((record) => record !== undefined))
        return withoutParentShares(claimsIn(records));
    }
    return undefined;
  }

  private async write(): Promise<void> {
    const entries = [...this.requests].map(({ entry }) => entry);
    if (entries.length > 0 || this.heartbeat.hasRecord) {
      await this.heartbeat.update({ owner: this.owner, entries });
    }
  }

  private tolerate(error: Error): void {
    this.heartbeat.noteTrouble(error);
    this.failingSince ??= performance.now();
    if (performance.now() - this.failingSince < this.backend.patienceMs) return;
    for (const request of this.requests) request.refuse(error);
  }

  private waiters(): ClaimRequest[] {
    return [...this.requests].filter(({ state }) => state === 'waiting');
  }
}

function closedFailure(): Failure {
  return new Failure('system', 'the run has ended, so it takes no more locks');
}

/** Such a claim would wait out its deadline, and keep everyone behind it waiting too. */
function refuseImpossible({ purpose, leases = [] }: Claim): void {
  for (const { pool, count: wanted, from } of leases) {
    if (wanted <= from.length) continue;
    const needs = `${count(wanted, 'member')} of the pool "${pool}"`;
    throw new Failure('usage', `${purpose} needs ${needs}, which has ${from.length}`);
  }
}
