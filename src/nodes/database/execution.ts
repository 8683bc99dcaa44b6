import { afterFixing } from '../../gate/evidence.js';
import type { UsageLock } from '../../gate/execution.js';
import { cannotTell, no, type Answer } from '../../model/answer.js';
import type { Database } from '../../model/definitions.js';
import { formatDuration } from '../../model/duration.js';
import { Failure, messageOf } from '../../model/failure.js';
import { copyName } from '../../model/words.js';
import { defaultLimits } from '../base-execution.js';
import type { NodeContext } from '../context.js';
import { FixLock } from '../fix-lock.js';
import { conclusionOf, LifeCycle, type FixConclusion } from '../life-cycle.js';
import type { CopySource, DatabaseCopy } from './copy.js';
import { checkDatabases, urlOf } from './replaced.js';

/** One worker's copy of a database: the check finds it, and the fixer makes it from the template. */
export class DatabaseExecution extends LifeCycle<Database> {
  protected readonly lock: FixLock;
  /** The first copy's execution, which has the source for all. */
  private readonly first: DatabaseExecution;
  private source?: Promise<CopySource>;
  private copy?: DatabaseCopy;
  /** This run has made the copy. */
  private isMade = false;

  constructor(node: Database, context: NodeContext) {
    super(node, context, copyName(node.name, context.worker));
    this.lock = new FixLock({
      store: context.store,
      label: this.label,
      root: context.workspace.root,
    });
    this.first = context.first instanceof DatabaseExecution ? context.first : this;
  }

  get usageLocks(): UsageLock[] | undefined {
    return this.copy?.usageLocks;
  }

  /** Where a person can look at what the tests left. */
  get shownAddress(): string | undefined {
    return this.copy?.shownAddress;
  }

  check(): Promise<Answer> {
    const { node, context, mayFix, isMade } = this;
    this.log.forgetTail();
    return this.withCopy(node.timeout?.checkMs ?? defaultLimits.checkMs, async (copy) => {
      const resets = !!node.reset && !!context.rules.resets;
      if (resets && !isMade) return no('tests start on a new copy, unless "reset" is false');
      if (context.rules.force && mayFix && !isMade) return no('--force makes it again');
      const answer = await copy.find({ mayFix, resets });
      if (answer.kind !== 'holds') return answer;
      for (const entry of Object.entries(copy.variables)) context.environment.noteSecret(...entry);
      this.provide(copy.variables);
      return answer;
    });
  }

  /** A copy that is there is never made a second time. */
  repeatFixer(): Promise<Answer> {
    return this.check();
  }

  async close(): Promise<void> {
    (await this.source)?.close?.();
  }

  protected async fix(): Promise<FixConclusion> {
    this.progress('fixing');
    const timeoutMs = this.node.timeout?.fixMs ?? defaultLimits.fixMs;
    const made = await this.withCopy(timeoutMs, (copy) => copy.make(timeoutMs));
    const lines = this.log.tail();
    this.isMade ||= made.kind === 'holds';
    const answer = made.kind === 'holds' ? await this.check() : made;
    if (answer.kind === 'holds')
      return { status: 'fixed', message: made.message, changedBy: 'fixer' };
    this.evidence =
      made.kind === 'holds'
        ? afterFixing({ name: 'fixer', lines }, this.log)
        : ((await this.first.source)?.migration.failedIn ?? this.log);
    return { ...conclusionOf(answer, true), problem: `Its fixer failed: ${answer.message}` };
  }

  /** Does the work within the time, and turns what goes wrong on the server into an answer. */
  private async withCopy(
    timeoutMs: number,
    work: (copy: DatabaseCopy) => Promise<Answer>,
  ): Promise<Answer> {
    const missing = this.context.environment.whyUnusableFor(this.node);
    if (missing) return cannotTell(missing);
    const timeUp = AbortSignal.timeout(timeoutMs);
    try {
      const source = await (this.first.source ??= this.first.openSource());
      const copy = (this.copy ??= source.copyFor(this));
      return await this.abortableBy(timeUp, () => work(copy));
    } catch (error) {
      this.signal.throwIfAborted();
      if (error instanceof Failure && error.kind === 'usage') throw error;
      if (timeUp.aborted)
        return cannotTell(
          `timed out after ${formatDuration(timeoutMs)}. If it only needs longer, raise "timeout".`,
        );
      return cannotTell(this.copy?.explain(error) ?? messageOf(error));
    }
  }

  private async openSource(): Promise<CopySource> {
    const { node, context } = this;
    const { environment, graph } = context;
    environment.noteSecret('url', urlOf(node, environment.variables));
    checkDatabases(graph.nodes, environment.variables);
    return node.private
      ? (await import('./private/source.js')).openPrivateSource(node, context)
      : (await import('./cloned/source.js')).openClonedSource(node, context);
  }
}
