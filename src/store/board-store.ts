import { Failure } from '../model/failure.js';
import { count } from '../model/words.js';
import type { Board } from './board.js';
import { clashes, partiesOf, turnsOf, type Party } from './line.js';
import { Posting } from './posting.js';
import { decodeRecord, thisOwner } from './record.js';
import type { Claim, Hold, Store, Waiting } from './store.js';
import { describeBlockers, Ticket } from './ticket.js';
import { pollPause, type Timing } from './timing.js';

const longestPollMs = 200;

/**
 * The store, on any board. A run posts a claim as held, then reads the others' records once more,
 * and steps back if one of them took the same thing. Of two rivals at least one sees the other, so
 * there is no mutex for a killed or paused run to leave shut.
 */
export class BoardStore implements Store {
  private readonly owner = thisOwner();
  private readonly tickets = new Set<Ticket>();
  private readonly posting: Posting;
  private lastRound: Promise<void> = Promise.resolve();
  private nextRound?: Promise<void>;
  private timer?: NodeJS.Timeout;
  private stirredAt = 0;
  private failingSince?: number;
  private closed = false;

  constructor(
    private readonly board: Board,
    private readonly timing: Timing,
  ) {
    this.posting = new Posting(board, timing, this.tickets);
  }

  async acquire(claim: Claim, waiting: Waiting): Promise<Hold> {
    waiting.signal.throwIfAborted();
    if (this.closed) throw closedFailure();
    refuseImpossible(claim);
    const ticket = new Ticket(claim, waiting);
    const { posting, tickets } = this;
    const release = async (): Promise<void> => {
      posting.checkAge();
      if (tickets.delete(ticket)) await this.stir();
    };
    tickets.add(ticket);
    void this.stir();
    try {
      await ticket.granted;
    } catch (error) {
      await release();
      throw error;
    }
    return {
      members: ticket.entry.held ?? {},
      get lost() {
        posting.checkAge();
        return ticket.lost.signal;
      },
      release,
    };
  }

  async close(): Promise<void> {
    if (this.closed) return this.lastRound;
    this.closed = true;
    for (const ticket of this.tickets) ticket.refuse(closedFailure());
    this.tickets.clear();
    await this.stir();
    this.board.close();
  }

  private stir(): Promise<void> {
    this.stirredAt = performance.now();
    return this.askForRound();
  }

  /** Rounds run one at a time. All who ask while one runs share the next. */
  private askForRound(): Promise<void> {
    return (this.nextRound ??= this.lastRound =
      this.lastRound.then(async () => {
        this.nextRound = undefined;
        clearTimeout(this.timer);
        await this.round().then(
          () => (this.failingSince = undefined),
          (error: Error) => this.rideOut(error),
        );
        this.planRound();
      }));
  }

  private planRound(): void {
    if (this.closed || (this.tickets.size === 0 && !this.posting.isUp)) return;
    const waits = this.waiters().length > 0;
    const pause =
      waits || this.failingSince !== undefined
        ? pollPause(performance.now() - this.stirredAt, longestPollMs)
        : this.timing.renewMs;
    this.timer = setTimeout(() => void this.askForRound(), pause);
    if (!waits) this.timer.unref();
  }

  private async round(): Promise<void> {
    // After an error, first learn whether the board still has what it had.
    if (this.failingSince !== undefined) await this.post();
    if (this.waiters().length === 0) return this.post();
    const chosen = this.choose(await this.readOthers());
    try {
      await this.post();
      if (chosen.length === 0) return;
      const others = this.posting.boardInDoubt ? undefined : await this.readOthers();
      for (const ticket of chosen) if (others && !clashes(ticket.entry, others)) ticket.grant();
      this.posting.checkAge();
    } finally {
      for (const { state, entry } of chosen) if (state !== 'holding') entry.held = undefined;
    }
    await this.post();
  }

  /** Puts new claims in line, marks as held those whose turn it is, and tells the rest why not. */
  private choose(others: Party[] | undefined): Ticket[] {
    const own = [...this.tickets].map(({ entry }) => ({ entry, owner: this.owner }));
    const parties = [...(others ?? []), ...own];
    let last = parties.reduce((most, { entry }) => Math.max(most, entry.ticket), 0);
    for (const { entry } of own) entry.ticket ||= ++last;
    const turns = turnsOf(parties);
    return this.waiters().filter((ticket) => {
      const turn = turns.get(ticket.entry.id);
      const wait = (whom: string): void => ticket.wait(whom, this.timing.waitMs);
      if (turn?.kind === 'wait') wait(describeBlockers(turn.blockers));
      else if (!others) wait('a run whose record is damaged, or from another version of assure');
      else if (this.posting.boardInDoubt) wait('runs whose records the store may have lost');
      else ticket.entry.held = turn?.members;
      return ticket.entry.held !== undefined;
    });
  }

  /** Undefined if a record cannot be read: its run may then hold anything. */
  private async readOthers(): Promise<Party[] | undefined> {
    // A record may be caught half written, which is no reason to tell anyone to wait.
    for (let tries = 0; tries < 3; tries++) {
      const records = (await this.board.read()).map(decodeRecord);
      if (records.every((record) => record !== undefined)) return partiesOf(records);
    }
    return undefined;
  }

  private async post(): Promise<void> {
    const entries = [...this.tickets].map(({ entry }) => entry);
    if (entries.length > 0 || this.posting.isUp) {
      await this.posting.update({ owner: this.owner, entries });
    }
  }

  private rideOut(error: Error): void {
    this.posting.noteTrouble(error);
    this.failingSince ??= performance.now();
    if (performance.now() - this.failingSince < this.board.patienceMs) return;
    for (const ticket of this.tickets) ticket.refuse(error);
  }

  private waiters(): Ticket[] {
    return [...this.tickets].filter(({ state }) => state === 'waiting');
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
