// What a MySQL or MariaDB server holds, as its catalog says.
import { escapeId } from 'mysql2/promise';

/** Runs one statement, and gives its rows as lists of text. */
export type Ask = (sql: string) => Promise<string[][]>;

export interface MysqlTable {
  /** Quoted. Generated ones are left out. */
  columns: string[];
  /** An expression that gives a row as the SQL that would insert it. */
  row: string;
  /** In the order in which they fire. */
  triggers: { name: string; database: string }[];
}

export interface MysqlCatalog {
  schema: string[];
  /** By their qualified and quoted names. */
  tables: Map<string, MysqlTable>;
  /** MariaDB's sequences and system-versioned tables, which cannot be refilled. */
  fixed: string[];
}

export const isUsers = (column: string): string =>
  `${column} not in ('mysql', 'sys', 'information_schema', 'performance_schema')`;

export const qualified = (database = '', name = ''): string =>
  `${escapeId(database, true)}.${escapeId(name, true)}`;

/** For each view of information_schema: the column that names the database, and those that count. */
const described = {
  schemata: 'schema_name, default_collation_name',
  tables: 'table_schema, table_name, table_type, engine, table_collation, create_options',
  columns:
    'table_schema, table_name, column_name, ordinal_position, column_default, is_nullable, column_type, collation_name, extra, generation_expression',
  statistics:
    'table_schema, table_name, index_name, non_unique, seq_in_index, column_name, sub_part',
  key_column_usage:
    'table_schema, table_name, constraint_name, column_name, referenced_table_name, referenced_column_name',
  referential_constraints: 'constraint_schema, constraint_name, update_rule, delete_rule',
  check_constraints: 'constraint_schema, constraint_name, check_clause',
  partitions:
    'table_schema, table_name, partition_name, partition_expression, partition_description',
  triggers:
    'trigger_schema, trigger_name, event_object_table, event_manipulation, action_timing, action_order, action_statement',
  views: 'table_schema, table_name, view_definition',
  routines: 'routine_schema, routine_name, routine_type, routine_definition',
  events: 'event_schema, event_name, event_definition',
  schema_privileges: 'table_schema, grantee, privilege_type',
  table_privileges: 'table_schema, table_name, grantee, privilege_type',
};

export async function readMysqlCatalog(ask: Ask): Promise<MysqlCatalog> {
  const from = (view: string, columns: string, rest = ''): Promise<string[][]> =>
    ask(
      `select ${columns} from information_schema.${view} where ${isUsers(columns.split(',')[0] ?? '')} ${rest}`,
    );
  const schema: string[] = [];
  for (const [view, columns] of Object.entries(described))
    for (const row of await from(view, columns)) schema.push(JSON.stringify([view, ...row]));
  for (const row of await ask(
    'select grantee, privilege_type from information_schema.user_privileges',
  ))
    schema.push(JSON.stringify(row));

  const tables = new Map<string, MysqlTable>();
  const fixed: string[] = [];
  for (const [database, name, type] of await from(
    'tables',
    'table_schema, table_name, table_type',
  )) {
    if (type === 'BASE TABLE')
      tables.set(qualified(database, name), { columns: [], row: '', triggers: [] });
    else if (type === 'SEQUENCE' || type === 'SYSTEM VERSIONED')
      fixed.push(qualified(database, name));
  }
  const columns = 'table_schema, table_name, column_name, data_type, character_set_name';
  const stored = "and coalesce(generation_expression, '') = '' order by ordinal_position";
  for (const [database, name, column = '', type = '', charset] of await from(
    'columns',
    columns,
    stored,
  )) {
    const table = tables.get(qualified(database, name));
    if (!table) continue;
    table.columns.push(escapeId(column, true));
    table.row += `, coalesce(${literalOf(escapeId(column, true), type, charset)}, 'NULL')`;
  }
  for (const table of tables.values()) table.row = `concat_ws(','${table.row})`;
  const triggers = 'trigger_schema, event_object_table, trigger_name';
  for (const [database = '', table, name = ''] of await from(
    'triggers',
    triggers,
    'order by action_order',
  ))
    tables.get(qualified(database, table))?.triggers.push({ name, database });
  return { schema: schema.sort(), tables, fixed };
}

/** An expression that gives the column's value as a literal, in ASCII and with nothing lost. */
function literalOf(column: string, type: string, charset?: string): string {
  const hex = `hex(${column})`;
  if (type === 'json')
    return `concat('convert(x''', hex(convert(${column} using utf8mb4)), ''' using utf8mb4)')`;
  // An ENUM or a SET goes by its number, since a label such as '1' could be taken for one.
  if (/^(?:bit|enum|set|year)$/.test(type)) return `cast(${column} + 0 as char)`;
  // A FLOAT prints only six digits.
  if (/^(?:float|double)$/.test(type)) return `cast(${column} + 0e0 as char)`;
  if (/^(?:(?:tiny|small|medium|big)?int|decimal)$/.test(type)) return `cast(${column} as char)`;
  if (/^(?:date|time|datetime|timestamp|uuid|inet[46])$/.test(type))
    return `concat('''', ${column}, '''')`;
  return `concat('${charset ? `_${charset} ` : ''}x''', ${hex}, '''')`;
}
