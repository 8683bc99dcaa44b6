// A template's data, and how one copy stands to it. Both are kept in `.assure/`, so the database holds nothing of ours.
import { isMap } from '../../../model/data.js';
import type { StateFolder } from '../../../system/files/state-folder.js';
import type { DataState, Rows } from './access.js';
import type { Contents, DataSnapshot } from './snapshots.js';

export interface TemplateData {
  id: string;
  snapshot: DataSnapshot;
  /** As in any copy that has just been made. */
  stamps: Record<string, string>;
}

/** From when a copy was last known to have the template's data. */
export interface CleanMarks {
  template: string;
  stamps: Record<string, string>;
  activity?: string;
}

export class Baseline {
  /** `name` is its files' path in `.assure/`, less the ending. */
  constructor(
    private readonly state: StateFolder,
    private readonly name: string,
  ) {}

  /** The rows are read only if a table must be refilled. */
  readTemplate(template: string): TemplateData | undefined {
    const record = this.read<DataState>('template', template);
    if (!record) return undefined;
    let kept: { rows: Record<string, Rows | undefined> } | undefined;
    const contentsOf = (table: string): Contents => ({
      rows: () => (kept ??= this.read('rows', template))?.rows[table],
    });
    const tables = new Map(Object.keys(record.tables).map((table) => [table, contentsOf(table)]));
    return { id: template, snapshot: { ...record, tables }, stamps: record.tables };
  }

  writeTemplate({ id: template, snapshot, stamps }: TemplateData): void {
    const rows = Array.from(
      snapshot.tables,
      ([table, contents]) => [table, contents.rows()] as const,
    );
    this.write('rows', template, { rows: Object.fromEntries(rows) });
    this.write('template', template, { ...snapshot, tables: stamps });
  }

  readMarks(copy: string): CleanMarks | undefined {
    return this.read('clean', copy);
  }

  writeMarks(copy: string, marks: CleanMarks): void {
    this.write('clean', copy, marks);
  }

  forgetMarks(): void {
    this.state.discard(`${this.name}.clean.json`);
  }

  private read<Kept>(kind: string, of: string): Kept | undefined {
    const record = this.state.readJson(`${this.name}.${kind}.json`);
    return isMap(record) && record.version === 1 && record.of === of ? (record as Kept) : undefined;
  }

  private write(kind: string, of: string, record: object): void {
    this.state.writeJson(`${this.name}.${kind}.json`, { ...record, version: 1, of });
  }
}
