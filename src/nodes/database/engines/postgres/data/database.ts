import { isDeepStrictEqual } from 'node:util';
import type { Client } from 'pg';
import { digest } from '../../../../../system/files/digest.js';
import type { DataState, Restoration, Rows, TableChanges } from '../../../undo/access.js';
import { NotInPlace } from '../../../undo/snapshots.js';
import {
  catalogStampQuery,
  readCatalog,
  stampOfRows,
  type DataCatalog,
  type PostgresTable,
} from './catalog.js';
import { refillStatements, sequenceStatements, tablesToRefill } from './refill.js';
import { rowChangesIn } from './row-changes.js';
import { WriteWatch } from './write-watch.js';

/** Rows must read back exactly, none may be hidden by a policy, and no lock is waited for long. */
const settings = `set extra_float_digits = 3; set datestyle = iso; set intervalstyle = postgres;
  set timezone = utc; set row_security = off; set lock_timeout = '3s'; set statement_timeout = 0;
  set jit = off; set default_transaction_read_only = off; set synchronous_commit = off;
  set default_transaction_isolation = 'read committed'`;

/** Each table in a statement takes a lock, and the server has room for a few thousand. */
const tablesAtOnce = 200;

/** The rows and sequences of one database, over one connection. */
export class PostgresDatabaseData {
  private readonly watch: WriteWatch;
  private catalog: DataCatalog = { schema: [], tables: new Map(), sequences: new Map() };
  private catalogStamp?: string;
  /** Which of the server's transactions had ended when the stamps were read. */
  private transactions?: string;
  private stamps: Record<string, string> = {};

  private constructor(
    readonly client: Client,
    private readonly rights: { isSuperuser: boolean; hasServer: boolean },
  ) {
    this.watch = new WriteWatch(client);
  }

  static async open(client: Client, hasServer: boolean): Promise<PostgresDatabaseData> {
    await client.query(settings);
    const { rows } = await client.query<{ is_superuser: string }>('show is_superuser');
    return new PostgresDatabaseData(client, {
      isSuperuser: rows[0]?.is_superuser === 'on',
      hasServer,
    });
  }

  async look(isFrequent: boolean): Promise<DataState> {
    const [transactions] = await this.values('select txid_current_snapshot()::text');
    if (transactions !== this.transactions || this.watch.hasNews) {
      const isNewCatalog = await this.renewCatalog(isFrequent);
      const tables = [...this.catalog.tables.values()];
      const small = tables.filter(({ oid }) => !this.watch.has(oid));
      const large = tables.filter(
        ({ oid }) => this.watch.has(oid) && (this.watch.takeNews(oid) || isNewCatalog),
      );
      if (isNewCatalog) this.stamps = {};
      for (const some of [small, ...large.map((table) => [table])]) await this.stamp(some);
      this.transactions = transactions;
    }
    // Drawing from a sequence need not be a transaction.
    const names = [...this.catalog.sequences.keys()];
    const counters = await this.forEach(names, `last_value || ' ' || is_called`);
    return { schema: this.catalog.schema, tables: { ...this.stamps }, counters };
  }

  async dump(table: string, mostBytes: number): Promise<Rows | undefined> {
    if (this.stamps[table]?.startsWith('0:')) return [];
    if (mostBytes !== Infinity) {
      const [bytes] = await this.values(
        `select pg_table_size(${this.client.escapeLiteral(table)})`,
        false,
      );
      if (Number(bytes) > mostBytes) return undefined;
    }
    return this.values(`select row(t.*)::text from only ${table} t`, false);
  }

  async restore(restoration: Restoration): Promise<Record<string, string>> {
    const { client, catalog } = this;
    const { isSuperuser } = this.rights;
    const tables = tablesToRefill(restoration.tables, catalog, isSuperuser);
    const statements = refillStatements(tables, restoration, isSuperuser);
    const sequences = sequenceStatements(restoration.counters, catalog, client);
    const before = this.transactions;
    this.transactions = undefined;
    await client.query('begin');
    try {
      for (const statement of statements) await client.query(statement);
      if (sequences.length > 0) await client.query(sequences.join(';'));
      for (const { name } of tables.filter(({ isView }) => isView)) {
        const rows = await this.values(`select row(t.*)::text from ${name} t`, false);
        if (!isDeepStrictEqual(rows.sort(), restoration.rowsOf(name).toSorted()))
          throw new NotInPlace(`the materialized view ${name} was refreshed`);
      }
      for (const table of tables) await this.stamp([table]);
      const [own] = await this.values('select txid_current()::text');
      await client.query('commit');
      // If no other transaction came between, the next look need not read the tables again.
      if (before === `${own}:${own}:`) this.transactions = `${Number(own) + 1}:${Number(own) + 1}:`;
    } catch (error) {
      this.catalogStamp = undefined;
      await client.query('rollback').catch(() => {});
      throw error;
    }
    return Object.fromEntries(tables.map(({ name }) => [name, this.stamps[name] ?? '']));
  }

  changesIn(table: string, before: Rows): Promise<TableChanges> {
    return rowChangesIn(this.catalog.tables.get(table) as PostgresTable, before, this.client);
  }

  private async renewCatalog(isFrequent: boolean): Promise<boolean> {
    const query = catalogStampQuery(this.rights.isSuperuser);
    if ((await this.values(query))[0] === this.catalogStamp) return false;
    if (isFrequent) await this.watch.renew();
    const [stamp] = await this.values(query);
    this.catalog = await readCatalog(this.client, this.rights);
    this.catalogStamp = stamp;
    return true;
  }

  private async stamp(tables: PostgresTable[]): Promise<void> {
    const names = tables.map(({ name }) => name);
    const stamps = await this.forEach(names, stampOfRows);
    for (const { name, width } of tables) this.stamps[name] = `${stamps[name]}:${width}`;
  }

  /** The value of an expression for each of these relations. */
  private async forEach(names: string[], expression: string): Promise<Record<string, string>> {
    const found: Record<string, string> = {};
    for (let from = 0; from < names.length; from += tablesAtOnce) {
      const some = names.slice(from, from + tablesAtOnce);
      const parts = some.map((name) => `(select ${expression} from only ${name})`);
      const values = await this.values(`select unnest(array[${parts.join(', ')}])`);
      some.forEach((name, at) => (found[name] = values[at] ?? ''));
    }
    return found;
  }

  /** The first column. Planning takes longer than running these, so the server keeps the plan. */
  private async values(text: string, isKept: boolean = true): Promise<string[]> {
    const name = isKept ? digest(text).slice(0, 32) : undefined;
    const { rows } = await this.client.query<[string]>({ text, name, rowMode: 'array' });
    return rows.map(([value]) => value);
  }
}
