import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import type { Assurance, DatabaseAction } from '../../model/definitions.js';
import { formatDuration } from '../../model/duration.js';
import { expand } from '../../model/expand.js';
import { messageOf } from '../../model/failure.js';
import { withDatabase } from './engines/postgres/url.js';
import type { ChildOptions } from '../../system/process/child.js';
import { lookUp } from '../../system/process/find-program.js';
import type { Acted, GateContext } from '../context.js';
import type { Snapshots } from '../../fingerprint/snapshots.js';
import { explainFailure } from './engines/postgres/advice.js';
import { annotate, create } from './engines/postgres/catalog.js';
import { DatabaseSet } from './template.js';
import { tryLock } from './engines/postgres/session.js';

/** A copy's date of use is only for clearing away, so it is seldom written. */
const renewAfterMs = 3_600_000;

const sets = new WeakMap<Assurance['check'], DatabaseSet>();

/** The check and the fixer of one worker's copy of a database. */
export class DatabaseCopy {
  /** Once it has been found or made, it is this run's. */
  private name?: string;

  constructor(
    private readonly assurance: Assurance,
    private readonly action: DatabaseAction,
    private readonly context: GateContext,
    private readonly snapshots: Snapshots,
  ) {}

  async act(member: 'check' | 'fix', given: Required<ChildOptions>): Promise<Acted> {
    const timeUp = AbortSignal.timeout(given.timeoutMs);
    const options = { ...given, signal: AbortSignal.any([given.signal, timeUp]) };
    let set: DatabaseSet | undefined;
    try {
      set = this.openSet();
      const answer = await (member === 'check' ? this.check(set, options) : this.fix(set, options));
      const { name } = this;
      if (!name || answer.kind !== 'holds')
        return (timeUp.throwIfAborted(), { ...answer, provided: {} });
      return { ...answer, provided: { [this.action.provides]: withDatabase(set.url, name) } };
    } catch (error) {
      const why = timeUp.aborted
        ? `timed out after ${formatDuration(given.timeoutMs)}. If it only needs longer, raise "timeout".`
        : set
          ? explainFailure(error, set.server.target)
          : messageOf(error);
      return { ...cannotTell(why), provided: {} };
    }
  }

  private openSet(): DatabaseSet {
    const { assurance, action, context, snapshots } = this;
    const known = sets.get(action);
    if (known) return known;
    const { variables } = context.environment;
    const url = expand(action.url, (name) => lookUp(variables, name));
    context.environment.noteSecret(action.provides, url);
    const set = new DatabaseSet(assurance, action, context, snapshots, url);
    sets.set(action, set);
    context.defer(() => (sets.delete(action), set.server.close()));
    return set;
  }

  private async check(set: DatabaseSet, { signal, env }: Required<ChildOptions>): Promise<Answer> {
    const { fingerprint, checkout, catalog } = set;
    const { worker = 0 } = this.context;
    const query = set.server.queryUnder(signal);
    const all = await catalog.list(query);
    const latestFirst = all.toSorted((a, b) => (b.note?.usedAt ?? 0) - (a.note?.usedAt ?? 0));
    const candidates = latestFirst.filter(({ name, note }) =>
      this.name || set.resets
        ? name === this.name
        : note?.fingerprint === fingerprint && note.checkout === checkout && note.worker === worker,
    );
    for (const { name, note } of candidates) {
      if (!note || !(await tryLock(query, name, 'alone'))) continue;
      this.name = name;
      if (env.ASSURE_FIX !== '1') return yes();
      if (Date.now() - note.usedAt > renewAfterMs) await annotate(query, name, note);
      await set.sweepOnce(all, name, signal);
      return yes();
    }
    if (this.name) return no(`the database ${this.name} is gone`);
    return no(
      set.resets
        ? 'tests start on a new copy, unless "reset" is false'
        : 'there is no up-to-date copy of it',
    );
  }

  private async fix(set: DatabaseSet, options: Required<ChildOptions>): Promise<Answer> {
    if ((await this.check(set, options)).kind === 'holds') return yes('found it');
    const { name: template, answer } = await set.template(options);
    if (template === undefined) return answer;
    const { worker = 0 } = this.context;
    const name = set.catalog.newName(worker);
    await tryLock(set.server.queryUnder(options.signal), name, 'alone');
    await set.server.apart(options.signal, async (query) => {
      await create(query, name, template);
      await annotate(query, name, { fingerprint: set.fingerprint, checkout: set.checkout, worker });
    });
    this.name = name;
    return answer;
  }
}
