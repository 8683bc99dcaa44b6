// The databases that assure has made for one entry of one project. The server itself is the record.
import { createHash, randomBytes } from 'node:crypto';
import { escapeIdentifier, escapeLiteral } from 'pg';
import { digest } from '../../../../system/files/digest.js';
import { tryLock, unlock, type Query } from './held-connection.js';

/** The comment of a database that is whole. One that is being made, or never was, has none. */
export interface DatabaseNote {
  version: 1;
  madeBy: 'assure';
  fingerprint: string;
  /** Missing for a template. */
  checkout?: string;
  worker?: number;
  usedAt: number;
}

export interface OwnDatabase {
  name: string;
  note?: DatabaseNote;
  /** Its comment is not ours to read, so it is left as it is. */
  isUnknown: boolean;
  connections: number;
}

/**
 * assure marks its databases by a connection limit, far above any real one, that follows from the name.
 * Unlike a comment it is set by the very statement that creates the database, and a renamed one loses it.
 */
function connectionLimitOf(name: string): number {
  return 1e9 + (createHash('sha256').update(`assure ${name}`).digest().readUInt32BE() % 1e9);
}

export class Catalog {
  private readonly prefix: string;

  /** `label` is for people who list the databases. `scope` is all that tells one entry from another. */
  constructor(label: string, scope: string[]) {
    const slug = label
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '_')
      .replace(/^_/, '')
      .slice(-28);
    this.prefix = `assure_${slug}_${digest(JSON.stringify(scope), 8)}_`;
  }

  /** At most 63 bytes, and never one that was used before. */
  newName(worker?: number): string {
    return `${this.prefix}${worker === undefined ? 'tpl' : `w${worker}`}_${randomBytes(4).toString('hex')}`;
  }

  lockOf(fingerprint: string): string {
    return this.prefix + fingerprint;
  }

  async list(query: Query): Promise<OwnDatabase[]> {
    const rows = await query<{
      name: string;
      mark: number;
      comment: string | null;
      connections: number;
    }>(
      `select datname as name, datconnlimit as mark, shobj_description(oid, 'pg_database') as comment,
        (select count(*)::int from pg_stat_activity where datid = d.oid and usesysid is not null) as connections
      from pg_database d where left(datname, $1) = $2 order by datname`,
      [this.prefix.length, this.prefix],
    );
    return rows
      .filter(({ name, mark }) => mark === connectionLimitOf(name))
      .map(({ name, comment, connections }) => {
        const note = noteIn(comment);
        return {
          name,
          note,
          isUnknown: !note && /"madeBy":"assure"/.test(comment ?? ''),
          connections,
        };
      });
  }
}

function noteIn(comment: string | null): DatabaseNote | undefined {
  try {
    const note = JSON.parse(comment ?? '') as DatabaseNote;
    return note.madeBy === 'assure' && note.version === 1 ? note : undefined;
  } catch {
    return undefined;
  }
}

export async function create(query: Query, name: string, template?: string): Promise<void> {
  const from = template === undefined ? '' : `template ${escapeIdentifier(template)}`;
  await query(
    `create database ${escapeIdentifier(name)} ${from} connection limit ${connectionLimitOf(name)}`,
  );
  if (template === undefined) return;
  // PostgreSQL leaves out of a copy what ALTER DATABASE … SET has set.
  const settings = await query<{ setting: string }>(
    `select unnest(setconfig) as setting from pg_db_role_setting
    where setrole = 0 and setdatabase = (select oid from pg_database where datname = $1)`,
    [template],
  );
  for (const { setting } of settings) {
    const [key = '', value = ''] = setting.split(/=(.*)/s);
    await query(
      `select set_config(${escapeLiteral(key)}, ${escapeLiteral(value)}, true);
      alter database ${escapeIdentifier(name)} set ${escapeIdentifier(key)} from current`,
    );
  }
}

/** A copy cannot be made while anyone is connected. The mark is set again, in case a tool made it anew. */
export async function seal(query: Query, name: string): Promise<void> {
  await query(
    `alter database ${escapeIdentifier(name)} allow_connections false connection limit ${connectionLimitOf(name)}`,
  );
  await query(
    'select pg_terminate_backend(pid) from pg_stat_activity where datname = $1 and usename = current_user',
    [name],
  );
}

export async function annotate(
  query: Query,
  name: string,
  facts: Pick<DatabaseNote, 'fingerprint' | 'checkout' | 'worker'>,
): Promise<void> {
  const note: DatabaseNote = { version: 1, madeBy: 'assure', ...facts, usedAt: Date.now() };
  await query(
    `comment on database ${escapeIdentifier(name)} is ${escapeLiteral(JSON.stringify(note))}`,
  );
}

/** Unless a run has it, or anything is connected to it. Says whether it went. */
export async function dropIfUnused(
  query: Query,
  { name, connections }: OwnDatabase,
): Promise<boolean> {
  if (connections > 0 || !(await tryLock(query, name, 'alone'))) return false;
  const dropped = await query(`drop database if exists ${escapeIdentifier(name)}`).then(
    () => true,
    () => false,
  );
  await unlock(query, name);
  return dropped;
}
