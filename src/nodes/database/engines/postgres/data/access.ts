import type { Client } from 'pg';
import type {
  DataAccess,
  DataState,
  Restoration,
  Rows,
  TableChanges,
} from '../../../undo/access.js';
import { KeptConnection, type UsingConnection } from '../../../undo/kept-connection.js';
import { describeOpen, stillOpen } from '../../../undo/settle.js';
import { PostgresDatabaseData } from './database.js';

/** Connects as the copy's administrator: to the copy's own database, or to the one named. */
export type ConnectToCopy = (database?: string) => UsingConnection<Client>;

/** A transaction that has written, or that still sees the old rows; and one that holds a lock which we need. */
const openQuery = `select pid, query from pg_stat_get_activity(null) a
  where pid <> all($1) and ($2 or datid = (select oid from pg_database where datname = current_database())) and backend_type = 'client backend'
    and (backend_xid is not null or state like 'idle in%' and (backend_xmin is not null
      or exists(select from pg_locks l where l.pid = a.pid and locktype = 'relation' and mode <> 'AccessShareLock')))`;

/** Every write takes a transaction number, but for some draws from a sequence. */
const activityQuery = `select txid_current_snapshot() || ' ' ||
    (select md5(coalesce(string_agg(coalesce(pg_sequence_last_value(seqrelid)::text, ''), ' ' order by seqrelid), '')) from pg_sequence) as activity
  where not exists(select from pg_stat_activity where backend_xid is not null)`;

/** A PostgreSQL copy's data. With `hasServer`, that is every database of its server. */
export class PostgresData implements DataAccess {
  /** By their names. The copy's own has the empty one. */
  private readonly databases = new Map<string, PostgresDatabaseData>();
  private readonly connections: KeptConnection<Client>[] = [];
  private others: string[] = [];
  /** Which of the server's transactions had ended at the last look. */
  private transactions?: string;

  constructor(
    private readonly connect: ConnectToCopy,
    private readonly hasServer: boolean,
  ) {}

  async settle(): Promise<string | undefined> {
    const { client } = await this.database('');
    const own = Array.from(
      this.databases.values(),
      (one) => Reflect.get(one.client, 'processID') as number,
    );
    const query = { name: 'open', text: openQuery, values: [own, this.hasServer] };
    const ask = async (): Promise<{ pid: number; query: string }[]> =>
      (await client.query<{ pid: number; query: string }>(query)).rows;
    const open = await stillOpen(ask);
    if (open.length === 0) return undefined;
    const pids = open.map(({ pid }) => pid);
    await client.query('select pg_terminate_backend(unnest($1::int[]))', [pids]);
    await stillOpen(async () => (await ask()).filter(({ pid }) => pids.includes(pid)));
    return describeOpen(open[0]?.query);
  }

  async activity(): Promise<string | undefined> {
    const { client } = await this.database('');
    const { rows } = await client.query<{ activity: string }>(activityQuery);
    return rows[0]?.activity;
  }

  async look(isFrequent: boolean = false): Promise<DataState> {
    const state: DataState = { schema: [], tables: {}, counters: {} };
    const { client } = await this.database('');
    const query = { name: 'transactions', text: 'select txid_current_snapshot()::text as ended' };
    const transactions = (await client.query<{ ended: string }>(query)).rows[0]?.ended;
    const isQuiet = transactions === this.transactions;
    // If this is cut short, the next look must read everything.
    this.transactions = undefined;
    if (!isQuiet) this.others = await this.otherDatabases();
    for (const name of ['', ...this.others]) {
      const { schema, tables, counters } = await (
        await this.database(name)
      ).look(isFrequent, isQuiet);
      state.schema = state.schema.concat(name ? schema.map((line) => keyOf(name, line)) : schema);
      for (const [table, stamp] of Object.entries(tables)) state.tables[keyOf(name, table)] = stamp;
      for (const [sequence, at] of Object.entries(counters))
        state.counters[keyOf(name, sequence)] = at;
    }
    this.transactions = transactions;
    return state;
  }

  async dump(key: string, mostBytes: number): Promise<Rows | undefined> {
    const [name, table] = partsOf(key);
    return (await this.database(name)).dump(table, mostBytes);
  }

  async restore({ tables, counters, rowsOf }: Restoration): Promise<Record<string, string>> {
    const stamps: Record<string, string> = {};
    for (const [name, database] of this.databases) {
      const ownOf = (keys: string[]): string[] =>
        keys.map(partsOf).flatMap(([of, own]) => (of === name ? own : []));
      const moved = ownOf(Object.keys(counters)).map((own): [string, string] => [
        own,
        counters[keyOf(name, own)] ?? '',
      ]);
      if (moved.length + ownOf(tables).length === 0) continue;
      const before = this.transactions;
      this.transactions = undefined;
      const { stamps: refilled, transaction: own } = await database.restore({
        tables: ownOf(tables),
        rowsOf: (table) => rowsOf(keyOf(name, table)),
        counters: Object.fromEntries(moved),
      });
      // If no other transaction came between, the next look need not read the tables again.
      if (before === `${own}:${own}:`) this.transactions = `${Number(own) + 1}:${Number(own) + 1}:`;
      for (const [table, stamp] of Object.entries(refilled)) stamps[keyOf(name, table)] = stamp;
    }
    return stamps;
  }

  async changesIn(key: string, before: Rows): Promise<TableChanges> {
    const [name, table] = partsOf(key);
    const changes = await (await this.database(name)).changesIn(table, before);
    return name ? { ...changes, table: `${changes.table} in ${name}` } : changes;
  }

  async disconnect(): Promise<void> {
    this.databases.clear();
    await Promise.all(this.connections.splice(0).map((connection) => connection.close()));
  }

  private async otherDatabases(): Promise<string[]> {
    if (!this.hasServer) return [];
    const { rows } = await (
      await this.database('')
    ).client.query<{ datname: string }>({
      name: 'databases',
      text: `select datname from pg_database
        where datallowconn and not datistemplate and datname <> current_database() order by 1`,
    });
    return rows.map(({ datname }) => datname);
  }

  private async database(name: string): Promise<PostgresDatabaseData> {
    const known = this.databases.get(name);
    if (known) return known;
    const connection = new KeptConnection(this.connect(name || undefined));
    this.connections.push(connection);
    const database = await PostgresDatabaseData.open(
      await connection.client,
      this.hasServer && !name,
    );
    this.databases.set(name, database);
    return database;
  }
}

/** No name in PostgreSQL can hold a NUL. */
function keyOf(database: string, name: string): string {
  return database ? `${database}\0${name}` : name;
}

function partsOf(key: string): [database: string, name: string] {
  const at = key.indexOf('\0');
  return [key.slice(0, Math.max(at, 0)), key.slice(at + 1)];
}
