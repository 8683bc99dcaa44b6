import { formatDuration } from '../model/duration.js';
import { messageOf } from '../model/failure.js';
import type { Backend } from './backend.js';
import { decodeRecord, encodeRecord, type RunRecord } from './record.js';
import type { ClaimRequest } from './claim-request.js';
import { stopwatch, type Timing } from './timing.js';

/** Keeps this run's record in the backend, and tells the holders when it can no longer be trusted. */
export class Heartbeat {
  /** What the backend last confirmed, and how long ago that was sent. */
  private written?: { line: string; age: () => number };
  private alarm?: NodeJS.Timeout;
  private trouble?: string;
  /** A write that failed may have arrived all the same. */
  private unsure = false;
  private sinceDoubt?: () => number;

  constructor(
    private readonly backend: Backend,
    private readonly timing: Timing,
    private readonly requests: ReadonlySet<ClaimRequest>,
  ) {}

  /** Whether the backend has, or may have, a record of this run. */
  get hasRecord(): boolean {
    return this.written !== undefined || this.unsure;
  }

  /** The backend may have lost records whose holders have not yet noticed and stopped. */
  get backendInDoubt(): boolean {
    return this.sinceDoubt !== undefined && this.sinceDoubt() < this.timing.expiryMs;
  }

  /** Writes the record if it has changed, or is due for renewal. */
  async update(record: RunRecord): Promise<void> {
    if (record.entries.length === 0) return this.erase();
    const line = encodeRecord(record);
    const fresh = this.written?.line === line && this.written.age() < this.timing.renewMs / 2;
    if (fresh && this.trouble === undefined) return;
    const age = stopwatch();
    this.unsure = true;
    const replaced = await this.backend.write(line);
    this.checkAge();
    this.checkReplaced(replaced);
    [this.written, this.trouble, this.unsure] = [{ line, age }, undefined, false];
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
    return this.written !== undefined && this.written.age() >= this.timing.trustMs;
  }

  private expire(): void {
    const cause = this.trouble ?? 'the process was paused, or the store did not answer';
    const reason = `they were not renewed for ${formatDuration(this.timing.trustMs)}: ${cause}`;
    for (const request of this.requests) request.lose(reason);
  }

  private checkReplaced(replaced: string | undefined): void {
    if (replaced === undefined) {
      const vanished = this.written !== undefined && !this.overdue;
      if (vanished || this.trouble !== undefined) this.sinceDoubt = stopwatch();
    }
    const entries = replaced === undefined ? [] : decodeRecord(replaced)?.entries;
    // Others take a damaged record to hold everything, so nothing was given away.
    if (entries === undefined) return;
    const held = new Set(entries.filter((entry) => entry.held).map(({ id }) => id));
    for (const request of this.requests) {
      if (!held.has(request.entry.id)) request.lose('their record is gone from the store');
    }
  }

  private async erase(): Promise<void> {
    clearTimeout(this.alarm);
    this.written = undefined;
    this.unsure = true;
    await this.backend.erase();
    [this.trouble, this.unsure] = [undefined, false];
  }
}
