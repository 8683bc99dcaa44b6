import { formatDuration } from '../model/duration.js';
import { messageOf } from '../model/failure.js';
import type { Board } from './board.js';
import { decodeRecord, encodeRecord, type RunRecord } from './record.js';
import type { Ticket } from './ticket.js';
import { stopwatch, type Timing } from './timing.js';

/** Keeps this run's record on the board, and tells the holders when it can no longer be trusted. */
export class Posting {
  /** What the board last confirmed, and how long ago that was sent. */
  private posted?: { line: string; age: () => number };
  private alarm?: NodeJS.Timeout;
  private trouble?: string;
  /** A write that failed may have arrived all the same. */
  private unsure = false;
  private sinceDoubt?: () => number;

  constructor(
    private readonly board: Board,
    private readonly timing: Timing,
    private readonly tickets: ReadonlySet<Ticket>,
  ) {}

  /** Whether the board has, or may have, a record of this run. */
  get isUp(): boolean {
    return this.posted !== undefined || this.unsure;
  }

  /** The board may have lost records whose holders have not yet noticed and stopped. */
  get boardInDoubt(): boolean {
    return this.sinceDoubt !== undefined && this.sinceDoubt() < this.timing.expiryMs;
  }

  /** Writes the record if it has changed, or is due for renewal. */
  async update(record: RunRecord): Promise<void> {
    if (record.entries.length === 0) return this.takeDown();
    const line = encodeRecord(record);
    const fresh = this.posted?.line === line && this.posted.age() < this.timing.renewMs / 2;
    if (fresh && this.trouble === undefined) return;
    const age = stopwatch();
    this.unsure = true;
    const replaced = await this.board.write(line);
    this.checkAge();
    this.checkReplaced(replaced);
    [this.posted, this.trouble, this.unsure] = [{ line, age }, undefined, false];
    clearTimeout(this.alarm);
    this.alarm = setTimeout(() => this.expire(), this.timing.trustMs - age()).unref();
  }

  noteTrouble(error: unknown): void {
    this.trouble = messageOf(error);
  }

  /** After a pause, other events may come before the alarm does. */
  checkAge(): void {
    if (this.overdue) this.expire();
  }

  private get overdue(): boolean {
    return this.posted !== undefined && this.posted.age() >= this.timing.trustMs;
  }

  private expire(): void {
    const cause = this.trouble ?? 'the process was paused, or the store did not answer';
    const reason = `they were not renewed for ${formatDuration(this.timing.trustMs)}: ${cause}`;
    for (const ticket of this.tickets) ticket.lose(reason);
  }

  private checkReplaced(replaced: string | undefined): void {
    if (replaced === undefined) {
      const vanished = this.posted !== undefined && !this.overdue;
      if (vanished || this.trouble !== undefined) this.sinceDoubt = stopwatch();
    }
    const entries = replaced === undefined ? [] : decodeRecord(replaced)?.entries;
    // Others take a damaged record to hold everything, so nothing was given away.
    if (entries === undefined) return;
    const held = new Set(entries.filter((entry) => entry.held).map(({ id }) => id));
    for (const ticket of this.tickets) {
      if (!held.has(ticket.entry.id)) ticket.lose('their record is gone from the store');
    }
  }

  private async takeDown(): Promise<void> {
    clearTimeout(this.alarm);
    this.posted = undefined;
    this.unsure = true;
    await this.board.erase();
    [this.trouble, this.unsure] = [undefined, false];
  }
}
