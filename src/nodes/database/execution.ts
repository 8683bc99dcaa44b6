import { hostname } from 'node:os';
import { afterFixing } from '../../gate/evidence.js';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import type { Database } from '../../model/definitions.js';
import { formatDuration } from '../../model/duration.js';
import { expand } from '../../model/expand.js';
import { messageOf } from '../../model/failure.js';
import { copyName } from '../../model/words.js';
import { digest } from '../../system/files/digest.js';
import { lookUp } from '../../system/process/find-program.js';
import { defaultLimits } from '../base-execution.js';
import type { NodeContext } from '../context.js';
import { FixLock } from '../fix-lock.js';
import { conclusionOf, LifeCycle, type FixConclusion } from '../life-cycle.js';
import type { CopyFacts } from './engines/engine.js';
import { engineOf } from './engines/index.js';
import { DatabaseTemplate } from './template.js';

/** One worker's copy of a database: the check finds it, and the fixer makes it from the template. */
export class DatabaseExecution extends LifeCycle<Database> {
  protected readonly lock: FixLock;
  /** The first copy's execution, which has the connection and the template for all. */
  private readonly first: DatabaseExecution;
  private template?: DatabaseTemplate;
  private isSwept = false;
  /** Once the copy has been found or made, it is this run's. */
  private name?: string;

  constructor(node: Database, context: NodeContext) {
    super(node, context, copyName(node.name, context.worker));
    this.lock = new FixLock({
      store: context.store,
      label: this.label,
      root: context.workspace.root,
    });
    this.first = context.first instanceof DatabaseExecution ? context.first : this;
  }

  check(): Promise<Answer> {
    this.log.forgetTail();
    return this.onServer(this.node.timeout?.checkMs ?? defaultLimits.checkMs, async (template) => {
      const { server } = template;
      const [facts, reset] = [
        this.factsOf(template),
        this.node.reset && !!this.context.rules.resets,
      ];
      if (reset && !this.name) return no('tests start on a new copy, unless "reset" is false');
      const name = await server.claimCopy(this.name ?? facts, this.signal);
      if (!name)
        return no(
          this.name ? `the database ${this.name} is gone` : 'there is no up-to-date copy of it',
        );
      this.name = name;
      if (this.mayFix && !this.first.isSwept) {
        this.first.isSwept = true;
        await server.sweep(name, { ...facts, reset }, this.signal);
      }
      this.context.environment.noteSecret(this.node.provides, server.urlOf(name));
      this.provide({ [this.node.provides]: server.urlOf(name) });
      return yes();
    });
  }

  /** A copy that is there is never made a second time. */
  repeatFixer(): Promise<Answer> {
    return this.check();
  }

  close(): void {
    this.template?.server.close();
  }

  protected async fix(): Promise<FixConclusion> {
    this.progress('fixing');
    const timeoutMs = this.node.timeout?.fixMs ?? defaultLimits.fixMs;
    const made = await this.onServer(timeoutMs, async (template) => {
      const { name, answer } = await template.obtain(this, timeoutMs);
      if (name) this.name = await template.server.copy(name, this.factsOf(template), this.signal);
      return answer;
    });
    const lines = this.log.tail();
    const answer = await this.check();
    if (answer.kind === 'holds')
      return { status: 'fixed', message: made.message, changedBy: 'fixer' };
    this.evidence = afterFixing({ name: 'fixer', lines }, this.log);
    const problem =
      made.kind === 'holds'
        ? 'Its fixer ran, and did not help.'
        : `Its fixer failed: ${made.message}`;
    return {
      ...conclusionOf({ ...answer, message: `${answer.message}\n${problem}` }, true),
      problem,
    };
  }

  /** Does the work within the time, and turns what goes wrong on the server into an answer. */
  private async onServer(
    timeoutMs: number,
    work: (template: DatabaseTemplate) => Promise<Answer>,
  ): Promise<Answer> {
    const missing = this.context.environment.whyUnusableFor(this.node);
    if (missing) return cannotTell(missing);
    const timeUp = AbortSignal.timeout(timeoutMs);
    try {
      const template = (this.first.template ??= await this.first.openTemplate());
      return await this.abortableBy(timeUp, () => work(template));
    } catch (error) {
      this.signal.throwIfAborted();
      if (timeUp.aborted)
        return cannotTell(
          `timed out after ${formatDuration(timeoutMs)}. If it only needs longer, raise "timeout".`,
        );
      return cannotTell(this.first.template?.server.explain(error) ?? messageOf(error));
    }
  }

  private async openTemplate(): Promise<DatabaseTemplate> {
    const { node, context } = this;
    const { environment, workspace, project } = context;
    const env = environment.variables;
    const url = expand(node.url, (name) => lookUp(env, name));
    environment.noteSecret(node.provides, url);
    const server = await engineOf(url).open(url, {
      root: workspace.root,
      env,
      project,
      entry: node.name,
    });
    return new DatabaseTemplate(node, context, server);
  }

  private factsOf({ fingerprint }: DatabaseTemplate): CopyFacts {
    const { workspace, environmentName = '', worker = 0 } = this.context;
    const checkout = digest(JSON.stringify([hostname(), workspace.root, environmentName]));
    return { fingerprint, checkout, worker };
  }
}
