import { escape, escapeId, type Connection } from 'mysql2/promise';
import { digest } from '../../../../../system/files/digest.js';
import type { DataAccess, DataState, Restoration, Rows } from '../../../undo/access.js';
import { KeptConnection, type UsingConnection } from '../../../undo/kept-connection.js';
import { describeOpen, stillOpen } from '../../../undo/settle.js';
import { NotInPlace } from '../../../undo/snapshots.js';
import { isUsers, qualified, readMysqlCatalog, type Ask, type MysqlCatalog } from './catalog.js';

/** A zero in an AUTO_INCREMENT column, and a date of zeros, must go back as they were. */
const sqlMode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES';
const settings = `set sql_mode = '${sqlMode}', time_zone = '+00:00', foreign_key_checks = 0,
  autocommit = 1, lock_wait_timeout = 3, innodb_lock_wait_timeout = 3`;
const changesSchema = "variable_name regexp '^Com_(create|alter|drop|rename|grant|revoke)'";
const tablesAtOnce = 50;
const longestStatement = 1_000_000;

/** Every database of a MySQL or MariaDB server of assure's own. A table's stamp is a hash of its rows. */
export class MysqlData implements DataAccess {
  private readonly connection: KeptConnection<Connection>;
  private known?: { statements: number; catalog: MysqlCatalog };

  constructor(using: UsingConnection<Connection>) {
    this.connection = new KeptConnection(using, async (connection) => {
      await connection.query(settings);
      // MySQL caches AUTO_INCREMENT for a day. MariaDB has no such setting.
      await connection.query('set information_schema_stats_expiry = 0').catch(() => {});
    });
  }

  /** Even one that has only read holds its view of the old rows, and a lock on the table's definition. */
  async settle(): Promise<string | undefined> {
    // information_schema.innodb_trx is a cache, which is not renewed while it is being asked.
    const ask = async (): Promise<string[]> => {
      const [[, , status = ''] = []] = await this.ask('show engine innodb status');
      const open = /^---TRANSACTION [^\n]*ACTIVE(?:(?!\n---)[^])*?\n\w+ thread id (\d+)/gm;
      return Array.from(status.matchAll(open), ([, id = '']) => id);
    };
    const open = await stillOpen(ask);
    for (const id of open) await this.ask(`kill ${id}`).catch(() => {});
    if (open.length === 0) return undefined;
    await stillOpen(ask);
    return describeOpen();
  }

  async look(): Promise<DataState> {
    const { schema, tables, fixed } = await this.catalog();
    const counters = await this.ask(`select table_schema, table_name, auto_increment
      from information_schema.tables where ${isUsers('table_schema')} and table_type = 'BASE TABLE'
      and (table_schema, table_name) in (select table_schema, table_name from information_schema.columns
        where ${isUsers('table_schema')} and extra like '%auto_increment%')`);
    const unrestorable: string[] = [];
    for (const name of fixed)
      unrestorable.push(JSON.stringify([name, await this.ask(`select * from ${name}`)]));
    return {
      schema: [...schema, ...unrestorable],
      tables: await this.stampsOf([...tables.keys()]),
      counters: Object.fromEntries(
        counters.map(([database, name, next]) => [qualified(database, name), next ?? '1']),
      ),
    };
  }

  async dump(table: string, mostBytes: number): Promise<Rows | undefined> {
    const row = this.known?.catalog.tables.get(table)?.row;
    if (mostBytes !== Infinity) {
      const [[bytes] = []] = await this.ask(`select sum(length(${row})) from ${table}`);
      if (Number(bytes) > mostBytes) return undefined;
    }
    return (await this.ask(`select convert(${row} using ascii) from ${table}`)).map(
      ([line = '']) => line,
    );
  }

  async restore({ tables, rowsOf, counters }: Restoration): Promise<Record<string, string>> {
    const { tables: all } = await this.catalog();
    // No setting turns triggers off.
    const putBack = await this.dropTriggers(
      tables.flatMap((table) => all.get(table)?.triggers ?? []),
    );
    let stamps: Record<string, string>;
    try {
      await this.ask('start transaction');
      for (const table of tables) {
        await this.ask(`delete from ${table}`);
        for (const values of inStatements(rowsOf(table)))
          await this.ask(
            `insert into ${table} (${all.get(table)?.columns.join(', ')}) values ${values}`,
          );
      }
      stamps = await this.stampsOf(tables);
      for (const table of tables) {
        if (stamps[table] !== stampOf(rowsOf(table)))
          throw new NotInPlace(`the rows of ${table} do not come out as they went in`);
      }
      await this.ask('commit');
    } finally {
      await this.ask('rollback');
      await putBack();
    }
    for (const table of Object.keys(counters))
      await this.ask(`alter table ${table} auto_increment = ${counters[table]}`);
    return stamps;
  }

  disconnect(): Promise<void> {
    this.known = undefined;
    return this.connection.close();
  }

  /** Reading it is slow, so it is kept until another connection has run a statement that may change it. */
  private async catalog(): Promise<MysqlCatalog> {
    const count = async (whose: string): Promise<number> =>
      (await this.ask(`show ${whose} status where ${changesSchema}`)).reduce(
        (sum, [, n]) => sum + Number(n),
        0,
      );
    const statements = (await count('global')) - (await count('session'));
    if (this.known?.statements !== statements)
      this.known = { statements, catalog: await readMysqlCatalog(this.ask) };
    return this.known.catalog;
  }

  private async stampsOf(names: string[]): Promise<Record<string, string>> {
    const stamps: Record<string, string> = {};
    for (let from = 0; from < names.length; from += tablesAtOnce) {
      const some = names.slice(from, from + tablesAtOnce);
      const parts = some.map((name, at) => {
        const hash = `conv(left(sha2(${this.known?.catalog.tables.get(name)?.row}, 256), 15), 16, 10)`;
        return `select ${at}, cast(coalesce(sum(cast(${hash} as unsigned)), 0) as char) from ${name}`;
      });
      for (const [at, stamp = ''] of await this.ask(parts.join(' union all ')))
        stamps[some[Number(at)] ?? ''] = stamp;
    }
    return stamps;
  }

  /** Gives the function that makes them again, as they were. */
  private async dropTriggers(
    triggers: { name: string; database: string }[],
  ): Promise<() => Promise<void>> {
    const steps: string[] = [];
    for (const { name, database } of triggers) {
      const [[, mode, definition = ''] = []] = await this.ask(
        `show create trigger ${qualified(database, name)}`,
      );
      // The order is kept by making them in turn, and the trigger that one names may not be there yet.
      const unordered = definition.replace(
        /(for\s+each\s+row\s+)(?:follows|precedes)\s+\S+/i,
        '$1',
      );
      steps.push(
        `use ${escapeId(database, true)}`,
        `set sql_mode = ${escape(mode)}`,
        unordered,
        settings,
      );
    }
    // If this is cut short, the next look must find them gone.
    const { known } = this;
    if (known && triggers.length > 0) this.known = { ...known, statements: NaN };
    for (const { name, database } of triggers)
      await this.ask(`drop trigger ${qualified(database, name)}`);
    return async () => {
      for (const step of steps) await this.ask(step);
      this.known = known;
    };
  }

  private readonly ask: Ask = async (sql) => {
    const connection = await this.connection.client;
    const [rows] = await connection.query({
      sql,
      rowsAsArray: true,
      typeCast: (field) => field.string('utf8'),
    });
    return Array.isArray(rows) ? (rows as unknown as string[][]) : [];
  };
}

/** As `stampsOf` has the server work it out. */
function stampOf(rows: Rows): string {
  return String(rows.reduce((sum, row) => sum + BigInt(`0x${digest(row, 15)}`), 0n));
}

function inStatements(rows: Rows): string[] {
  const statements: string[] = [];
  for (const row of rows) {
    const last = statements.length - 1;
    if ((statements[last]?.length ?? Infinity) < longestStatement) statements[last] += `,(${row})`;
    else statements.push(`(${row})`);
  }
  return statements;
}
