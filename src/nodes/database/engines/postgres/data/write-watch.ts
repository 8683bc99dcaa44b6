import type { Client } from 'pg';
import { ownPrefix } from './catalog.js';

/** A smaller table is quicker to read than to think about. */
const leastBytes = 256 * 1024;

/** A write through a parent fires only the parent's triggers, so each table above a large one needs one too. */
const neededQuery = `with recursive needed as (
    select oid as large, oid as target from pg_class
      where relkind = 'r' and relpersistence <> 't' and oid >= 16384
        and pg_relation_size(oid) > ${leastBytes}
    union select large, inhparent from needed join pg_inherits on inhrelid = target)
  select large::text, target::regclass::text,
    (select tgenabled::text from pg_trigger
      where tgrelid = target and tgname = '${ownPrefix}_' || large || '_' || pg_backend_pid()) as state,
    pg_backend_pid() as pid
  from needed where current_setting('max_prepared_transactions') = '0'`;

/**
 * Tells which large tables have been written, so that the others need not be read after each test.
 * Its triggers call a temporary function, so the server drops them when this connection ends.
 */
export class WriteWatch {
  private readonly watched = new Set<string>();
  private readonly written = new Set<string>();
  private isListening = false;

  constructor(private readonly client: Client) {
    client.on('notification', ({ payload = '' }) => this.written.add(payload));
  }

  get hasNews(): boolean {
    return this.written.size > 0;
  }

  has(oid: string): boolean {
    return this.watched.has(oid);
  }

  /** Whether the table was written since the last time of asking. */
  takeNews(oid: string): boolean {
    return this.written.delete(oid);
  }

  /** After a change to the catalog, which may have dropped or disabled its triggers. */
  async renew(): Promise<void> {
    const { client } = this;
    this.watched.clear();
    this.written.clear();
    type Needed = { large: string; target: string; state: string | null; pid: number };
    const { rows } = await client.query<Needed>(neededQuery);
    try {
      if (rows.length > 0) await this.listen();
      for (const { large, target, state, pid } of rows.filter((row) => row.state !== 'A')) {
        const name = `${ownPrefix}_${large}_${pid}`;
        const create = `create trigger ${name} after insert or update or delete or truncate on ${target}
          for each statement execute function pg_temp.${ownPrefix}('${large}');`;
        await client.query(
          `${state ? '' : create} alter table ${target} enable always trigger ${name}`,
        );
      }
      for (const { large } of rows) this.watched.add(large);
    } catch {
      // Without the rights, or behind a lock, large tables are read like the others.
    }
  }

  private async listen(): Promise<void> {
    if (this.isListening) return;
    await this.client.query(`create function pg_temp.${ownPrefix}() returns trigger language plpgsql
      as 'begin perform pg_catalog.pg_notify(''${ownPrefix}'', tg_argv[0]); return null; end';
      listen ${ownPrefix}`);
    this.isListening = true;
  }
}
