// The databases that assure has made on a server of the user's. The server itself is the record.
import { createHash, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { escapeIdentifier, escapeLiteral } from 'pg';
import { digest } from '../../../../system/files/digest.js';
import type { KnownProcess } from '../../private/folders.js';
import { copyProperties } from './clone.js';
import { tryLock, unlock, type Query } from './held-connection.js';

const countedWithinMs = 2000;

/** The comment of a database that is whole. One that is being made, or never was, has none. */
export interface DatabaseNote {
  version: 1;
  madeBy: 'assure';
  fingerprint: string;
  /** Missing for a template. */
  checkout?: string;
  worker?: number;
  usedAt: number;
  // Release 0.2.0 wrote none of the rest.
  entry?: string;
  /** When its template was made. */
  madeAt?: number;
  /** For a copy: the run that claimed it last. */
  holder?: KnownProcess;
  /** Set if it has unlogged tables, which a crash empties: what `lastCrash` was when it was made. */
  lastCrash?: string;
}

export interface OwnDatabase {
  name: string;
  note?: DatabaseNote;
  /** Known also where a crash has made the note worthless. */
  holder?: KnownProcess;
  /** Its comment is not ours to read, so it is left as it is. */
  isUnknown: boolean;
  /** It is this entry's, and not one of another entry or project. */
  isOfEntry: boolean;
  /** There is a later template with its fingerprint, as after `--force`. */
  isReplaced: boolean;
  connections: number;
}

export function isTemplate({ note }: Pick<OwnDatabase, 'note'>): boolean {
  return note !== undefined && note.checkout === undefined;
}

/** Changes when the server recovers from a crash, since that resets its statistics. */
export const lastCrash = '(select extract(epoch from stats_reset)::text from pg_stat_archiver)';

/**
 * assure marks its databases by a connection limit, far above any real one, that follows from the name.
 * Unlike a comment it is set by the very statement that creates the database, and a renamed one loses it.
 */
function connectionLimitOf(name: string): number {
  return 1e9 + (createHash('sha256').update(`assure ${name}`).digest().readUInt32BE() % 1e9);
}

/** A set-up that drops and creates its database loses the mark. So a name ends in a digest of its beginning. */
function signed(start: string): string {
  return start + digest(`assure ${start}`, 6);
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
    return signed(
      `${this.prefix}${worker === undefined ? 'tpl' : `w${worker}`}_${randomBytes(3).toString('hex')}`,
    );
  }

  lockOf(fingerprint: string): string {
    return this.prefix + fingerprint;
  }

  /** All that assure has made with this role, for any project. */
  async list(query: Query): Promise<OwnDatabase[]> {
    const rows = await query<{
      name: string;
      mark: number;
      comment: string | null;
      connections: number;
      crash: string | null;
    }>(
      `select datname as name, datconnlimit as mark, shobj_description(oid, 'pg_database') as comment, ${lastCrash} as crash,
        (select count(*)::int from pg_stat_activity where datid = d.oid and usesysid is not null) as connections
      from pg_database d where left(datname, 7) = 'assure_' and pg_has_role(datdba, 'member') order by datname`,
    );
    const all = rows
      .filter(
        ({ name, mark }) => mark === connectionLimitOf(name) || name === signed(name.slice(0, -6)),
      )
      .map(({ name, comment, connections, crash }) => {
        const note = noteIn(comment);
        return {
          name,
          note: (note?.lastCrash ?? crash) === crash ? note : undefined,
          holder: note?.holder,
          isUnknown: !note && /"madeBy":"assure"/.test(comment ?? ''),
          isOfEntry: name.startsWith(this.prefix),
          connections,
        };
      });
    const templates = all.filter(isTemplate).flatMap(({ note }) => note ?? []);
    const isReplaced = (note?: DatabaseNote): boolean =>
      templates.some(
        ({ fingerprint, madeAt = 0 }) =>
          fingerprint === note?.fingerprint && madeAt > (note.madeAt ?? 0),
      );
    return all.map((one) => ({ ...one, isReplaced: isReplaced(one.note) }));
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
  if (template !== undefined) await copyProperties(query, template, name);
}

/** Whether anything has connected to a database that was just made, or has made it anew. */
export async function wasConnectedTo(query: Query, name: string): Promise<boolean> {
  // A server counts a session only some time after its end. Before version 14 it counts only transactions.
  for (
    const deadline = performance.now() + countedWithinMs;
    performance.now() < deadline;
    await sleep(50)
  ) {
    const unused = await query(
      `select from pg_database d join pg_stat_database s on datid = d.oid
      where d.datname = $1 and datconnlimit = $2 and numbackends = 0 and current_setting('track_counts')::bool
        and coalesce((to_jsonb(s) ->> 'sessions')::bigint, xact_commit + xact_rollback) = 0`,
      [name, connectionLimitOf(name)],
    );
    if (unused.length === 0) return true;
  }
  return false;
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
  facts: Omit<DatabaseNote, 'version' | 'madeBy' | 'usedAt'>,
): Promise<void> {
  const note: DatabaseNote = { version: 1, madeBy: 'assure', ...facts, usedAt: Date.now() };
  await query(
    `comment on database ${escapeIdentifier(name)} is ${escapeLiteral(JSON.stringify(note))}`,
  );
}

/** Sealed first, or a server's pool would connect again at once. */
export async function dropByForce(query: Query, name: string): Promise<void> {
  // A test may have dropped it already.
  await seal(query, name).catch(() => {});
  await query(`drop database if exists ${escapeIdentifier(name)}`);
}

/** Unless a run has it, or anything is connected to it. Says whether it went. */
export async function dropIfUnused(
  query: Query,
  { name, connections }: Pick<OwnDatabase, 'name' | 'connections'>,
): Promise<boolean> {
  if (connections > 0 || !(await tryLock(query, name, 'alone'))) return false;
  const dropped = await query(`drop database if exists ${escapeIdentifier(name)}`).then(
    () => true,
    () => false,
  );
  await unlock(query, name);
  return dropped;
}
