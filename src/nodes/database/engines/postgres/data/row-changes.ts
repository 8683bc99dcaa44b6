// Which rows of a table were added, changed and removed, in words.
import type { Client } from 'pg';
import { looksSecret } from '../../../../../system/logs/secret-names.js';
import { mask } from '../../../../../system/logs/secret-forms.js';
import type { Rows, TableChanges } from '../../../undo/access.js';
import type { PostgresTable } from './catalog.js';

/** For each column, its value as JSON. */
type RowValues = Record<string, string>;

export async function rowChangesIn(
  { name, key }: PostgresTable,
  before: Rows,
  client: Client,
): Promise<TableChanges> {
  const difference = (side: string, one: string, other: string): string =>
    `select '${side}' as side, (select json_object_agg(key, value::text) from json_each(to_json(line::${name}))) as row
      from (select line from ${one} except all select line from ${other}) lines`;
  const { rows } = await client.query<{ side: string; row: RowValues | null }>(
    `with was as (select unnest($1::text[]) as line), now as (select row(t.*)::text as line from only ${name} t)
      ${difference('now', 'now', 'was')} union all ${difference('was', 'was', 'now')}`,
    [before],
  );
  const sideOf = (wanted: string): RowValues[] =>
    rows.filter(({ side }) => side === wanted).map(({ row }) => row ?? {});
  const keyOf = (row: RowValues): string => key.map((column) => row[column]).join(' ');
  const removed = new Map(sideOf('was').map((row, at) => [key.length > 0 ? keyOf(row) : at, row]));
  const changes: TableChanges = {
    table: name.replace(/^public\./, ''),
    added: [],
    changed: [],
    removed: [],
  };
  for (const row of sideOf('now')) {
    const was = removed.get(keyOf(row));
    removed.delete(keyOf(row));
    if (was) changes.changed.push(describe(row, was, key));
    else changes.added.push(describe(row));
  }
  changes.removed = Array.from(removed.values(), (row) => describe(row));
  for (const lines of [changes.added, changes.changed, changes.removed])
    lines.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  return changes;
}

function describe(row: RowValues, was?: RowValues, key: string[] = []): string {
  const shown = (column: string, value = 'null'): string =>
    value !== 'null' && looksSecret(column, value) ? mask : value;
  return Object.entries(row)
    .flatMap(([column, value]) => {
      if (!was || key.includes(column)) return `${column}: ${shown(column, value)}`;
      if (was[column] === value) return [];
      return `${column}: ${shown(column, was[column])} → ${shown(column, value)}`;
    })
    .join(', ');
}
