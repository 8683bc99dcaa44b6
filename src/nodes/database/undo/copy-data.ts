import { messageOf } from '../../../model/failure.js';
import type { DataAccess, TableChanges } from './access.js';
import type { Baseline } from './baseline.js';
import { DataSnapshots, NotInPlace, type DataSnapshot } from './snapshots.js';

/** Past this, to copy the template again is quicker than to keep and refill rows. */
const mostBaselineBytes = 16 * 2 ** 20;

/** One copy's data: puts it back to the template's for a run, and to a snapshot for a file or a test. */
export class CopyData {
  private readonly snapshots: DataSnapshots;
  private asMade?: DataSnapshot;

  /** `copy` names this making of the copy. */
  constructor(
    private readonly access: DataAccess,
    private readonly baseline: Baseline,
    private readonly copy: () => string,
  ) {
    this.snapshots = new DataSnapshots(access);
  }

  /** Before the copy is made anew. */
  async forget(): Promise<void> {
    this.baseline.forget();
    await this.disconnect();
  }

  /** To be called as soon as the copy has been made, before anything can write to it. */
  async adopt(): Promise<void> {
    const { snapshots, asMade } = this;
    snapshots.assume({ schema: [], counters: {}, tables: new Map() }, {});
    const snapshot = await snapshots.take(mostBaselineBytes);
    // Earlier snapshots know a table that is too large to keep only as the one that was made.
    for (const [table, contents] of snapshot.tables) {
      const earlier = asMade?.tables.get(table);
      // Asking also reads its rows, before their file is replaced.
      if (earlier && !earlier.rows() && !contents.rows()) snapshot.tables.set(table, earlier);
    }
    this.baseline.write(this.copy(), snapshot, snapshots.stamps);
    snapshots.assume((this.asMade = snapshot), snapshots.stamps);
  }

  /** False also where that cannot be known. */
  async isAsMade(): Promise<boolean> {
    const kept = this.baseline.read(this.copy());
    if (!kept) return false;
    this.snapshots.assume((this.asMade = kept.snapshot), kept.stamps);
    // What a transaction has written does not show until it commits.
    if (await this.access.settle()) return false;
    return !(await this.snapshots.differsFrom(kept.snapshot));
  }

  /** After `isAsMade`. Throws `NotInPlace` if the copy must be made anew. */
  async undoAll(): Promise<void> {
    if (!this.asMade) throw new NotInPlace('what it held at first is not known');
    await this.access.settle();
    await this.snapshots.restore(this.asMade, true);
    this.baseline.restamp(this.copy(), this.asMade, this.snapshots.stamps);
  }

  /** From now on it is asked after each test, so it may leave something in the database while it is connected. */
  expectManyUndos(): void {
    this.snapshots.isFrequent = true;
  }

  take(): Promise<DataSnapshot> {
    return this.twice(() => this.snapshots.take());
  }

  /** Says what was left open, if anything was. */
  settle(): Promise<string | undefined> {
    return this.twice(() => this.access.settle());
  }

  restore(snapshot: DataSnapshot): Promise<void> {
    return this.twice(() => this.snapshots.restore(snapshot));
  }

  changesSince(snapshot: DataSnapshot): Promise<TableChanges[]> {
    return this.snapshots.changesSince(snapshot).catch(() => []);
  }

  disconnect(): Promise<void> {
    return this.access.disconnect();
  }

  /** A test may have ended our connection, as one that drops a database does. */
  private async twice<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof NotInPlace) throw error;
      await this.disconnect();
      return work().catch((again: unknown) => {
        throw again instanceof NotInPlace ? again : new NotInPlace(messageOf(again));
      });
    }
  }
}
