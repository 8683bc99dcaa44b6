import { isDeepStrictEqual } from 'node:util';
import type { Client } from 'pg';
import { digest } from '../../../../../system/files/digest.js';
import type { DataState, Restoration, Rows, TableChanges } from '../../../undo/access.js';
import { NotInPlace } from '../../../undo/snapshots.js';
import {
  catalogStampQuery,
  readCatalog,
  stampOfNewRows,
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
  set jit = off; set max_parallel_workers_per_gather = 0; set default_transaction_read_only = off; set synchronous_commit = off;
  set default_transaction_isolation = 'read committed'`;

/** Each table in a statement takes a lock, and the server has room for a few thousand. */
const tablesAtOnce = 200;

/** The rows and sequences of one database, over one connection. */
export class PostgresDatabaseData {
  private readonly watch: WriteWatch;
  private catalog: DataCatalog = { schema: [], tables: new Map(), sequences: new Map() };
  private catalogStamp?: string;
  private stamps: Record<string, string> = {};
  private counters: Record<string, string> = {};
  /** The sequences that have been seen with no last value. Only a slower query says where they stand. */
  private readonly undrawn = new Set<string>();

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

  /** `isQuiet` if no transaction has ended on the server since the last look, but for its own. */
  async look(isFrequent: boolean, isQuiet: boolean): Promise<DataState> {
    const isSame = isQuiet && this.catalogStamp !== undefined && !this.watch.hasNews;
    if (!isSame) {
      const isNewCatalog = await this.renewCatalog(isFrequent);
      const tables = [...this.catalog.tables.values()];
      const small = tables.filter(({ oid }) => !this.watch.has(oid));
      const large = tables.filter(
        ({ oid }) => this.watch.has(oid) && (this.watch.takeNews(oid) || isNewCatalog),
      );
      if (isNewCatalog) {
        [this.stamps, this.counters] = [{}, {}];
        this.undrawn.clear();
      }
      for (const some of [small, ...large.map((table) => [table])]) await this.stamp(some);
    }
    // Drawing from a sequence need not be a transaction.
    await this.readCounters(isSame);
    const { catalog, stamps, counters } = this;
    return { schema: catalog.schema, tables: { ...stamps }, counters: { ...counters } };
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

  async restore(
    restoration: Restoration,
  ): Promise<{ stamps: Record<string, string>; transaction: string }> {
    const { client, catalog } = this;
    const { isSuperuser } = this.rights;
    const tables = tablesToRefill(restoration.tables, catalog, isSuperuser);
    const statements = refillStatements(tables, restoration, isSuperuser);
    const sequences = sequenceStatements(restoration.counters, catalog, client);
    const [, { rows }] = (await client.query(
      'begin; select txid_current()::text as own',
    )) as unknown as [unknown, { rows: [{ own: string }] }];
    const transaction = rows[0].own;
    try {
      for (const statement of statements) await client.query(statement);
      if (sequences.length > 0) await client.query(sequences.join(';'));
      for (const { name } of tables.filter(({ isView }) => isView)) {
        const rows = await this.values(`select row(t.*)::text from ${name} t`, false);
        if (!isDeepStrictEqual(rows.sort(), restoration.rowsOf(name).toSorted()))
          throw new NotInPlace(`the materialized view ${name} was refreshed`);
      }
      await this.stamp(tables.filter(({ isView }) => isView));
      await client.query('commit');
    } catch (error) {
      this.catalogStamp = undefined;
      await client.query('rollback').catch(() => {});
      throw error;
    }
    for (const { name, width } of tables.filter(({ isView }) => !isView))
      this.stamps[name] =
        `${stampOfNewRows(restoration.rowsOf(name).length, transaction)}:${width}`;
    Object.assign(this.counters, restoration.counters);
    const stamps = Object.fromEntries(tables.map(({ name }) => [name, this.stamps[name] ?? '']));
    return { stamps, transaction };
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
    const stamps = await this.forEach(
      tables.map(({ name }) => name),
      'xmin',
      (rows) => `select place || ' ' || ${stampOfRows} from (${rows}) everything group by place`,
    );
    tables.forEach(
      ({ name, width }, at) => (this.stamps[name] = `${stamps[at] ?? '0:0'}:${width}`),
    );
  }

  private async readCounters(isQuiet: boolean): Promise<void> {
    const names = [...this.catalog.sequences.keys()];
    if (names.length === 0) return;
    const list = names.map((name) => this.client.escapeLiteral(name)).join(', ');
    const lastValues = await this.values(
      `select pg_sequence_last_value(unnest(array[${list}]::regclass[]))::text`,
    );
    names.forEach((name, at) => {
      if (lastValues[at]) this.counters[name] = `${lastValues[at]} true`;
      else this.undrawn.add(name);
    });
    if (isQuiet) return;
    const undrawn = [...this.undrawn];
    const found = await this.forEach(
      undrawn,
      'last_value, is_called',
      (rows) => `select place || ' ' || last_value || ' ' || is_called from (${rows}) everything`,
    );
    undrawn.forEach((name, at) => (this.counters[name] = found[at] ?? ''));
  }

  /** Asks all these relations at once. Each answer starts with its relation's `place` in the list. */
  private async forEach(
    names: string[],
    columns: string,
    queryOf: (rows: string) => string,
  ): Promise<(string | undefined)[]> {
    const found: string[] = [];
    for (let from = 0; from < names.length; from += tablesAtOnce) {
      const parts = names
        .slice(from, from + tablesAtOnce)
        .map((name, at) => `select ${from + at} as place, ${columns} from only ${name}`);
      for (const answer of await this.values(queryOf(parts.join(' union all '))))
        found[parseInt(answer)] = answer.slice(answer.indexOf(' ') + 1);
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
