// The statements that put tables and sequences back.
import type { Client, QueryConfig } from 'pg';
import type { Restoration } from '../../../undo/access.js';
import type { DataCatalog, PostgresTable } from './catalog.js';

/** Without a superuser's replica role foreign keys act, so each table that refers to one of these goes too. */
export function tablesToRefill(
  names: string[],
  { tables }: DataCatalog,
  isSuperuser: boolean,
): PostgresTable[] {
  const all = new Set(names);
  if (!isSuperuser)
    for (const name of all)
      for (const other of tables.get(name)?.referencedBy ?? []) all.add(other);
  return Array.from(all, (name) => tables.get(name) as PostgresTable);
}

const enablings: Record<string, string> = { O: 'enable', A: 'enable always', R: 'enable replica' };

/** For one transaction. All deletes are one statement, and all inserts another, so cyclic keys hold. */
export function refillStatements(
  all: PostgresTable[],
  { rowsOf }: Restoration,
  isSuperuser: boolean,
): QueryConfig[] {
  const tables = all.filter(({ isView }) => !isView);
  const reactions = tables.flatMap(({ name, reactions }) =>
    reactions
      .filter(([, when]) => when === 'A' || (when === 'R') === isSuperuser)
      .map(([what, when]) => ({ table: name, what, enable: enablings[when] })),
  );
  const asOne = (steps: string[]): string =>
    steps.length > 0
      ? `with ${steps.map((step, at) => `s${at} as (${step})`).join(', ')} select`
      : '';
  const filled = tables.filter(({ name }) => rowsOf(name).length > 0);
  const inserts = filled.map(({ name, columns }, at) => {
    const list = columns.length > 0 ? `(${columns.join(', ')}) overriding system value` : '';
    return `insert into ${name} ${list} select ${columns.join(', ')} from unnest($${at + 1}::${name}[])`;
  });
  const before = [
    isSuperuser ? 'set local session_replication_role = replica' : '',
    ...tables.map(({ name }) => `lock table only ${name} in exclusive mode`),
    ...reactions.map(({ table, what }) => `alter table only ${table} disable ${what}`),
    asOne(tables.map(({ name }) => `delete from only ${name}`)),
  ];
  const after = [
    reactions.length > 0 ? 'set constraints all immediate' : '',
    ...reactions.map(({ table, what, enable }) => `alter table only ${table} ${enable} ${what}`),
    ...all.filter(({ isView }) => isView).map(({ name }) => `refresh materialized view ${name}`),
  ];
  return [
    { text: before.filter(Boolean).join(';') },
    { text: asOne(inserts), values: filled.map(({ name }) => rowsOf(name)) },
    { text: after.filter(Boolean).join(';') },
  ].filter(({ text }) => text !== '');
}

/** A counter is `last_value is_called`. */
export function sequenceStatements(
  counters: Record<string, string>,
  { sequences }: DataCatalog,
  client: Client,
): string[] {
  return Object.entries(counters).flatMap(([name, state]) => [
    // Only this makes other sessions drop the values that they have in hand.
    ...(sequences.get(name) ? [`alter sequence ${name} restart`] : []),
    `select setval(${client.escapeLiteral(name)}, ${state.replace(' ', ', ')})`,
  ]);
}
