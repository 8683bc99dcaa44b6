import { createHmac, randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { no, yes, type Answer } from '../../model/answer.js';
import type { Assurance, DatabaseAction } from '../../model/definitions.js';
import { variablesReadIn } from '../../model/expand.js';
import { digest } from '../../system/files/digest.js';
import { parsePostgresUrl, withDatabase } from './engines/postgres/url.js';
import type { ChildOptions } from '../../system/process/child.js';
import type { GateContext } from '../context.js';
import { describeUnmatched, type Snapshots } from '../../fingerprint/snapshots.js';
import { scriptsNamedIn } from '../../fingerprint/named-scripts.js';
import { quoted, runCommand } from '../../actions/shell/run.js';
import {
  annotate,
  Catalog,
  create,
  dropIfUnused,
  seal,
  type OwnDatabase,
} from './engines/postgres/catalog.js';
import { DatabaseServer, tryLock, whileLocked, type Query } from './engines/postgres/session.js';
import { sweep } from './engines/postgres/sweep.js';

/** What all of one run's copies of a database share: the connection, the fingerprint and the template. */
export class DatabaseSet {
  readonly server: DatabaseServer;
  readonly catalog: Catalog;
  readonly checkout: string;
  fingerprint: string;
  /** Set if an entry of `inputs` matches nothing. No template is then trusted. */
  private readonly unmatched?: string;
  private isSwept = false;

  constructor(
    private readonly assurance: Assurance,
    private readonly action: DatabaseAction,
    private readonly context: GateContext,
    private readonly snapshots: Snapshots,
    readonly url: string,
  ) {
    const { workspace, environment, environmentName = '', project } = context;
    const { root } = workspace;
    const target = parsePostgresUrl(url, environment.variables);
    this.server = new DatabaseServer(target, { root, env: environment.variables });
    // Locks reach only within one database, and a role can copy only its own.
    const scope = [project, assurance.name, target.user, target.database];
    this.catalog = new Catalog(`${project}_${assurance.name}`, scope);
    this.checkout = digest(JSON.stringify([hostname(), root, environmentName]));
    this.unmatched = describeUnmatched(snapshots.take(assurance).unmatched);
    this.fingerprint = this.unmatched ? randomUUID() : this.takeFingerprint();
  }

  /** Whether this run passes over the copies of earlier runs. */
  get resets(): boolean {
    return this.action.reset && this.context.resets;
  }

  /** The template for this fingerprint, which is built if no run has yet. It cannot be dropped meanwhile. */
  async template(options: Required<ChildOptions>): Promise<{ name?: string; answer: Answer }> {
    const { signal } = options;
    const query = this.server.queryUnder(signal);
    const find = async (): Promise<string | undefined> => {
      const isOurs = ({ note }: OwnDatabase): boolean =>
        note?.fingerprint === this.fingerprint && note.checkout === undefined;
      const name = (await this.catalog.list(query)).find(isOurs)?.name;
      if (name === undefined || !(await tryLock(query, name, 'shared'))) return undefined;
      return (await this.catalog.list(query)).find(isOurs)?.name;
    };
    const copied = yes('copied the template');
    const kept = await find();
    if (kept) return { name: kept, answer: copied };
    const { name } = this.assurance;
    const onWait = (): void =>
      this.context.workspace.emit({
        type: 'node-progress',
        name,
        phase: 'waiting',
        detail: "another run's migration",
      });
    return whileLocked(
      query,
      this.catalog.lockOf(this.fingerprint),
      { signal, onWait },
      async () => {
        const built = await find();
        if (built) return { name: built, answer: copied };
        // The server frees a killed run's lock at once. This one lasts until its migration has ended.
        // It is for every version, since a migration may also write files, or create roles.
        const locks = [`migrate ${digest(this.catalog.lockOf(''))}`];
        const claim = { purpose: `the migration of ${name}`, locks };
        const hold = await this.context.machineStore.acquire(claim, {
          signal,
          onWait,
          refusesParent: true,
        });
        return this.build(query, options).finally(() => hold.release());
      },
    );
  }

  /** Once a run, and on a connection of its own, to which this run's locks are like any other's. */
  async sweepOnce(all: OwnDatabase[], held: string, signal: AbortSignal): Promise<void> {
    if (this.isSwept) return;
    this.isSwept = true;
    const { checkout, fingerprint } = this;
    const others = all.filter(({ name }) => name !== held);
    const current = { checkout, fingerprint, reset: this.resets };
    if (
      !current.reset &&
      others.every(
        ({ note }) => note?.fingerprint === fingerprint && (note.checkout ?? checkout) === checkout,
      )
    )
      return;
    // What stays is tried again by the next run.
    await this.server.apart(signal, (query) => sweep(query, others, current)).catch(() => {});
  }

  private async build(
    query: Query,
    options: Required<ChildOptions>,
  ): Promise<{ name?: string; answer: Answer }> {
    const { command, provides } = this.action;
    const { workspace, environment } = this.context;
    const name = this.catalog.newName();
    await tryLock(query, name, 'shared');
    await create(query, name);
    // The entries of `env` that refer to the URL must lead to the template too.
    const { variables } = environment.fork({
      ...environment.provided,
      [provides]: withDatabase(this.url, name),
    });
    const env = { ...variables, ASSURE_FIX: '1', ASSURE_OUTPUT: options.env.ASSURE_OUTPUT ?? '' };
    const migration = { ...options, env, leftovers: 'end' } as const;
    const answer = command === '' ? yes() : await runCommand(command, migration, workspace);
    if (answer.kind !== 'holds') {
      await dropIfUnused(query, { name, connections: 0, isUnknown: false }).catch(() => {});
      return { answer: no(answer.message) };
    }
    await seal(query, name);
    if (!this.unmatched && this.takeFingerprint() !== this.fingerprint) {
      // It may have read either version, so no later run may trust it.
      this.fingerprint = name;
      const text = `The inputs of ${this.assurance.name} changed while it migrated, so the next run migrates again. Leave what the migration writes out of its "inputs".`;
      workspace.emit({ type: 'notice', level: 'warning', text });
    }
    await annotate(query, name, { fingerprint: this.fingerprint });
    const done = command === '' ? 'made it' : `ran ${quoted(command)}, and copied the result`;
    return { name, answer: yes(this.unmatched ? `${done}: ${this.unmatched}` : done) };
  }

  /** The same in every checkout of the same code. The server's own address is no part of it. */
  private takeFingerprint(): string {
    const { assurance, action, context } = this;
    const { root } = context.workspace;
    const { variables, files } = this.snapshots.take(assurance);
    const apart = [action.provides, ...variablesReadIn(action.url)];
    const facts = [
      action.command,
      scriptsNamedIn(action.command, root),
      this.server.target.schema,
      Object.entries(variables)
        .filter(([name]) => !apart.includes(name))
        .map(([name, value]) => `${name}=${value.replaceAll(root, '.')}`)
        .sort(),
      Array.from(files, ([file, { hash }]) => `${file} ${hash}`).sort(),
    ];
    return createHmac('sha256', this.catalog.lockOf(''))
      .update(JSON.stringify(facts))
      .digest('hex')
      .slice(0, 24);
  }
}
