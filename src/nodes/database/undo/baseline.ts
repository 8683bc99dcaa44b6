// A copy's data as it was made. It is kept in `.assure/`, so the database holds nothing of ours.
import { isMap } from '../../../model/data.js';
import type { StateFolder } from '../../../system/files/state-folder.js';
import type { DataState, Rows } from './access.js';
import type { Contents, DataSnapshot } from './snapshots.js';

interface BaselineRecord extends DataState {
  version: 1;
  /** Which making of the copy it is of. `tables` has the stamps from when they last held these rows. */
  copy: string;
}

interface RowsRecord {
  version: 1;
  copy: string;
  rows: Record<string, Rows | undefined>;
}

export class Baseline {
  constructor(
    private readonly state: StateFolder,
    /** Its files' path in `.assure/`, less the ending. */
    private readonly name: string,
  ) {}

  /** The rows are read only if a table must be refilled. */
  read(copy: string): { snapshot: DataSnapshot; stamps: Record<string, string> } | undefined {
    const record = this.readOf<BaselineRecord>('json', copy);
    if (!record) return undefined;
    let kept: RowsRecord | undefined;
    const contentsOf = (table: string): Contents => ({
      rows: () => (kept ??= this.readOf<RowsRecord>('rows.json', copy))?.rows[table],
    });
    const tables = new Map(Object.keys(record.tables).map((table) => [table, contentsOf(table)]));
    return { snapshot: { ...record, tables }, stamps: record.tables };
  }

  write(copy: string, snapshot: DataSnapshot, stamps: Record<string, string>): void {
    const rows = Array.from(
      snapshot.tables,
      ([table, contents]) => [table, contents.rows()] as const,
    );
    const record: RowsRecord = { version: 1, copy, rows: Object.fromEntries(rows) };
    this.state.writeJson(`${this.name}.rows.json`, record);
    this.restamp(copy, snapshot, stamps);
  }

  restamp(copy: string, { schema, counters }: DataSnapshot, tables: Record<string, string>): void {
    const record: BaselineRecord = { version: 1, copy, schema, counters, tables };
    this.state.writeJson(`${this.name}.json`, record);
  }

  forget(): void {
    this.state.discard(`${this.name}.json`);
  }

  private readOf<Kept>(ending: string, copy: string): Kept | undefined {
    const record = this.state.readJson(`${this.name}.${ending}`);
    return isMap(record) && record.version === 1 && record.copy === copy
      ? (record as Kept)
      : undefined;
  }
}
