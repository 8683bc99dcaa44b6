import type {
  CopyFacts,
  CurrentDatabases,
  DatabaseServer,
  Migrate,
  ServerOptions,
  Waiting,
} from '../engine.js';
import { explainFailure } from './advice.js';
import { annotate, Catalog, create, dropIfUnused, seal, type OwnDatabase } from './catalog.js';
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
  }

  urlOf(name: string): string {
    return withDatabase(this.url, name);
  }

  async claimCopy(wanted: string | CopyFacts, signal: AbortSignal): Promise<string | undefined> {
    const query = this.connection.queryUnder(signal);
    const isWanted = ({ name, note }: OwnDatabase): boolean =>
      typeof wanted === 'string'
        ? name === wanted
        : note?.fingerprint === wanted.fingerprint &&
          note.checkout === wanted.checkout &&
          note.worker === wanted.worker;
    const latestFirst = (await this.catalog.list(query))
      .filter(isWanted)
      .sort((a, b) => (b.note?.usedAt ?? 0) - (a.note?.usedAt ?? 0));
    for (const { name, note } of latestFirst) {
      if (!note || !(await tryLock(query, name, 'alone'))) continue;
      if (Date.now() - note.usedAt > renewAfterMs) await annotate(query, name, note);
      return name;
    }
    return undefined;
  }

  async template(
    fingerprint: string,
    migrate: Migrate,
    waiting: Waiting,
  ): Promise<string | undefined> {
    const query = this.connection.queryUnder(waiting.signal);
    const isWanted = ({ note }: OwnDatabase): boolean =>
      note?.fingerprint === fingerprint && note.checkout === undefined;
    const find = async (): Promise<string | undefined> => {
      const name = (await this.catalog.list(query)).find(isWanted)?.name;
      if (name === undefined || !(await tryLock(query, name, 'shared'))) return undefined;
      // A sweep may have dropped it just before the lock was taken.
      return (await this.catalog.list(query)).find(isWanted)?.name;
    };
    const findOrBuild = async (): Promise<string | undefined> =>
      (await find()) ?? this.build(query, migrate);
    return (
      (await find()) ?? whileLocked(query, this.catalog.lockOf(fingerprint), waiting, findOrBuild)
    );
  }

  async copy(template: string, facts: CopyFacts, signal: AbortSignal): Promise<string> {
    const name = this.catalog.newName(facts.worker);
    await tryLock(this.connection.queryUnder(signal), name, 'alone');
    await this.connection.apart(signal, async (query) => {
      await create(query, name, template);
      await annotate(query, name, facts);
    });
    return name;
  }

  /** On a connection of its own, to which this run's locks are like any other run's. */
  async sweep(held: string, current: CurrentDatabases, signal: AbortSignal): Promise<void> {
    const { fingerprint, checkout, reset } = current;
    const all = await this.catalog.list(this.connection.queryUnder(signal));
    const others = all.filter(({ name }) => name !== held);
    const isCurrent = ({ note }: OwnDatabase): boolean =>
      note?.fingerprint === fingerprint && (note.checkout ?? checkout) === checkout;
    if (!reset && others.every(isCurrent)) return;
    // What stays is tried again by the next run.
    await this.connection.apart(signal, (query) => sweep(query, others, current)).catch(() => {});
  }

  explain(error: unknown): string {
    return explainFailure(error, this.connection.target);
  }

  close(): void {
    this.connection.close();
  }

  private async build(query: Query, migrate: Migrate): Promise<string | undefined> {
    const name = this.catalog.newName();
    await tryLock(query, name, 'shared');
    await create(query, name);
    const fingerprint = await migrate(this.urlOf(name));
    if (fingerprint === undefined) {
      await dropIfUnused(query, { name, connections: 0, isUnknown: false }).catch(() => {});
      return undefined;
    }
    await seal(query, name);
    await annotate(query, name, { fingerprint });
    return name;
  }
}
