import type { DatabaseLocation } from '../../../../model/database.js';
import type { Variables } from '../../../../model/definitions.js';
import type {
  CopyFacts,
  CurrentDatabases,
  DatabaseServer,
  ServerOptions,
  TemplateRequest,
} from '../../cloned/server.js';
import { knownProcess } from '../../private/folders.js';
import type { DataAccess } from '../../undo/access.js';
import { adviseOnMigration, explainFailure } from './advice.js';
import {
  annotate,
  Catalog,
  create,
  dropByForce,
  dropIfUnused,
  isTemplate,
  lastCrash,
  seal,
  wasConnectedTo,
  type OwnDatabase,
} from './catalog.js';
import { PostgresData } from './data/access.js';
import { HeldConnection, tryLock, whileLocked, type Query } from './held-connection.js';
import { sweep } from './sweep.js';
import { parsePostgresUrl, withDatabase } from './url.js';

/** A copy's date of use is only for clearing away, so it is seldom written. */
const renewAfterMs = 3_600_000;

/** Templates and copies as databases on a PostgreSQL server of the user's. */
export class PostgresServer implements DatabaseServer {
  readonly identity: string;
  readonly settings: unknown;
  private readonly connection: HeldConnection;
  private readonly catalog: Catalog;
  private readonly entry: string;
  private readonly holder = knownProcess(process.pid);

  constructor(
    private readonly url: string,
    { root, env, project, entry }: ServerOptions,
  ) {
    const target = parsePostgresUrl(url, env);
    this.connection = new HeldConnection(target, { root, env });
    // Locks reach only within one database, and a role can copy only its own.
    this.catalog = new Catalog(`${project}_${entry}`, [
      project,
      entry,
      target.user,
      target.database,
    ]);
    this.identity = this.catalog.lockOf('');
    this.settings = target.schema;
    this.entry = entry;
  }

  locationOf(name: string): DatabaseLocation {
    const { host = 'localhost', port, user, password = '' } = this.connection.target;
    return {
      url: withDatabase(this.url, name),
      host,
      port: String(port),
      user,
      password,
      database: name,
    };
  }

  clientVariables(name: string): Variables {
    const { host, port, user, password, sslMode, rootCert, cert, key } = this.connection.target;
    const tls = {
      PGSSLMODE: sslMode === 'prefer' ? undefined : sslMode,
      PGSSLROOTCERT: rootCert,
      PGSSLCERT: cert,
      PGSSLKEY: key,
    };
    // To node-postgres, PGSSLMODE=require means verify-full.
    if (sslMode === 'require') delete tls.PGSSLMODE;
    const all = {
      PGHOST: host,
      PGPORT: String(port),
      PGUSER: user,
      PGPASSWORD: password,
      PGDATABASE: name,
      ...tls,
    };
    return Object.fromEntries(Object.entries(all).filter(([, value]) => value)) as Variables;
  }

  async claimCopy(wanted: string | CopyFacts, signal: AbortSignal): Promise<string | undefined> {
    const query = this.connection.queryUnder(signal);
    const isWanted = ({ name, note, isReplaced }: OwnDatabase): boolean =>
      typeof wanted === 'string'
        ? name === wanted
        : note?.fingerprint === wanted.fingerprint &&
          note.checkout === wanted.checkout &&
          note.worker === wanted.worker &&
          !isReplaced;
    const latestFirst = (await this.catalog.list(query))
      .filter(isWanted)
      .sort((a, b) => (b.note?.usedAt ?? 0) - (a.note?.usedAt ?? 0));
    for (const { name, note } of latestFirst) {
      if (!(await tryLock(query, name, 'alone'))) continue;
      const { holder } = this;
      if (note && (note.holder?.pid !== holder.pid || Date.now() - note.usedAt > renewAfterMs))
        await annotate(query, name, { ...note, holder });
      return name;
    }
    return undefined;
  }

  async template(request: TemplateRequest): Promise<string | undefined> {
    const { fingerprint, anew, signal } = request;
    const query = this.connection.queryUnder(signal);
    const isWanted = (one: OwnDatabase): boolean =>
      !anew && isTemplate(one) && one.note?.fingerprint === fingerprint && !one.isReplaced;
    const find = async (): Promise<string | undefined> => {
      const name = (await this.catalog.list(query)).find(isWanted)?.name;
      if (name === undefined || !(await tryLock(query, name, 'shared'))) return undefined;
      // A sweep may have dropped it just before the lock was taken.
      const found = (await this.catalog.list(query)).find(isWanted);
      if (found?.note) await annotate(query, found.name, found.note);
      return found?.name;
    };
    const findOrBuild = async (): Promise<string | undefined> =>
      (await find()) ?? this.build(query, request);
    return (
      (await find()) ?? whileLocked(query, this.catalog.lockOf(fingerprint), request, findOrBuild)
    );
  }

  async copy(
    template: string,
    facts: CopyFacts,
    signal: AbortSignal,
    held?: string,
  ): Promise<string> {
    const name = held ?? this.catalog.newName(facts.worker);
    await tryLock(this.connection.queryUnder(signal), name, 'alone');
    await this.connection.apart(signal, async (query) => {
      if (held) await dropByForce(query, held);
      await create(query, name, template);
      const { note } = (await this.catalog.list(query)).find((one) => one.name === template) ?? {};
      if (!note) throw new Error('the server crashed while the template was being copied');
      await annotate(query, name, { ...note, ...facts, holder: this.holder });
    });
    return name;
  }

  /** On a connection of its own, to which this run's locks are like any other run's. What stays is tried again by the next run. */
  async sweep(held: string, current: CurrentDatabases, signal: AbortSignal): Promise<void> {
    const all = await this.catalog.list(this.connection.queryUnder(signal));
    const others = all.filter(({ name }) => name !== held);
    const isCurrent = ({ note, isReplaced }: OwnDatabase): boolean =>
      !isReplaced &&
      note?.fingerprint === current.fingerprint &&
      (note.checkout ?? current.checkout) === current.checkout;
    if (others.every(isCurrent)) return;
    await this.connection.apart(signal, (query) => sweep(query, others, current)).catch(() => {});
  }

  dataOf(name: () => string, signal: AbortSignal): DataAccess {
    const { connection } = this;
    return new PostgresData(() => (work) => connection.inDatabase(name(), signal, work), false);
  }

  advise(output: string): string | undefined {
    return adviseOnMigration(output);
  }

  explain(error: unknown): string {
    return explainFailure(error, this.connection.target);
  }

  close(): void {
    this.connection.close();
  }

  private async build(
    query: Query,
    { migrate, signal }: TemplateRequest,
  ): Promise<string | undefined> {
    const name = this.catalog.newName();
    await tryLock(query, name, 'shared');
    await create(query, name);
    const [{ crash } = {}] = await query<{ crash?: string }>(`select ${lastCrash} as crash`);
    const fingerprint = await migrate(name, () => wasConnectedTo(query, name));
    if (fingerprint === undefined) {
      await dropIfUnused(query, { name, connections: 0 }).catch(() => {});
      return undefined;
    }
    const findUnlogged = (inside: Query): Promise<unknown[]> =>
      inside("select from pg_class where relpersistence = 'u' limit 1");
    const unlogged = await this.connection.apart(signal, findUnlogged, name);
    await seal(query, name);
    const facts = { fingerprint, entry: this.entry, madeAt: Date.now() };
    await annotate(query, name, { ...facts, lastCrash: unlogged.length > 0 ? crash : undefined });
    return name;
  }
}
