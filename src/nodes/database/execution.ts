import { filesOfCopy, stampData } from '../../fingerprint/data-stamps.js';
import { afterFixing } from '../../gate/evidence.js';
import type { UsageLock } from '../../gate/execution.js';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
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
import { Baseline } from './undo/baseline.js';
import { CopyData } from './undo/copy-data.js';
import { ScopeStack } from './undo/scope-stack.js';

/** One worker's copy of a database: the check finds it, and the fixer makes it from the template. */
export class DatabaseExecution extends LifeCycle<Database> {
  protected readonly lock: FixLock;
  /** The first copy's execution, which has the source for all. */
  private readonly first: DatabaseExecution;
  private source?: Promise<CopySource>;
  private copy?: DatabaseCopy;
  /** This run has made the copy. */
  private isMade = false;
  /** Whether the copy had the template's data when this run found it, or has been given it since. */
  private isClean?: boolean;
  private copyData?: CopyData;
  private scopeStack?: ScopeStack;
  /** Restarts the services that need it, when it has been made anew in the middle of a suite. */
  afterRemake?: () => Promise<void>;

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

  /** What to tell after tests have failed. */
  get notesOnFailure(): string[] {
    const { shownAddress, advice } = this.copy ?? {};
    const isKept = this.node.reset === 'run' || !this.node.reset;
    const where = `The data of ${this.label} stays until the next run, at ${shownAddress}`;
    return [isKept && shownAddress ? where : [], advice ?? []].flat();
  }

  check(): Promise<Answer> {
    const { node, context, mayFix, isMade } = this;
    this.log.forgetTail();
    return this.withCopy(node.timeout?.checkMs ?? defaultLimits.checkMs, async (copy) => {
      if (context.rules.force && mayFix && !isMade) return no('--force makes it again');
      const answer = await copy.find({ mayFix });
      if (answer.kind !== 'holds') return answer;
      if (node.reset && context.rules.resets) {
        this.isClean ??= await this.withData((data) => data.isAsMade()).catch(() => false);
        if (!this.isClean) return no('it has been written to, and "reset" is not false');
      }
      for (const entry of Object.entries(copy.variables)) context.environment.noteSecret(...entry);
      this.provide(copy.variables);
      return answer;
    });
  }

  /** A copy that is there is never made a second time. */
  repeatFixer(): Promise<Answer> {
    return this.check();
  }

  /** For undoing files and tests, once the copy holds. */
  get scopes(): ScopeStack {
    if (this.node.reset === 'test') this.data.expectManyUndos();
    return (this.scopeStack ??= new ScopeStack(this.data, {
      remake: (why) => this.remake(why),
      afterRemake: async () => this.afterRemake?.(),
    }));
  }

  async close(): Promise<void> {
    await this.copyData?.disconnect();
    (await this.source)?.close?.();
  }

  protected async fix(): Promise<FixConclusion> {
    this.progress('fixing');
    const timeoutMs = this.fixMs;
    const made = await this.withCopy(
      timeoutMs,
      async (copy) => (await this.undo()) ?? this.make(copy, timeoutMs),
    );
    const lines = this.log.tail();
    const answer = made.kind === 'holds' ? await this.check() : made;
    if (answer.kind === 'holds')
      return { status: 'fixed', message: made.message, changedBy: 'fixer' };
    this.evidence =
      made.kind === 'holds'
        ? afterFixing({ name: 'fixer', lines }, this.log)
        : ((await this.first.source)?.migration.failedIn ?? this.log);
    return { ...conclusionOf(answer, true), problem: `Its fixer failed: ${answer.message}` };
  }

  /** Undefined if the copy must be made anew. */
  private async undo(): Promise<Answer | undefined> {
    if (this.isClean !== false) return undefined;
    stampData(this.node.name, 'undone', this.context);
    try {
      await this.withData((data) => data.undoAll());
    } catch (error) {
      this.signal.throwIfAborted();
      this.tell('detail', messageOf(error));
      return undefined;
    }
    this.isClean = true;
    return yes('undid what was written to it');
  }

  private async make(copy: DatabaseCopy, timeoutMs: number): Promise<Answer> {
    stampData(this.node.name, 'made', this.context);
    await this.data.forget();
    const answer = await copy.make(timeoutMs);
    if (answer.kind !== 'holds') return answer;
    this.isMade = this.isClean = true;
    // Without this the next run makes the copy anew, which is only slower.
    if (this.node.reset) await this.withData((data) => data.adopt(copy.templateId)).catch(() => {});
    return answer;
  }

  private async remake(why: string): Promise<void> {
    this.tell('normal', why);
    const made = await this.withCopy(this.fixMs, (copy) => this.make(copy, this.fixMs));
    const answer = made.kind === 'holds' ? await this.check() : made;
    if (answer.kind !== 'holds') throw new Error(answer.message);
  }

  private tell(level: 'normal' | 'detail', why: string): void {
    const text = `${this.label} is made anew, since it cannot be undone in place: ${why}.`;
    this.context.workspace.emit({ type: 'output', source: this.label, text, level });
  }

  private get fixMs(): number {
    return this.node.timeout?.fixMs ?? defaultLimits.fixMs;
  }

  private get data(): CopyData {
    const { node, context } = this;
    const copy = this.copy as DatabaseCopy;
    const baseline = new Baseline(context.workspace.state, filesOfCopy(node.name, context));
    return (this.copyData ??= new CopyData(copy.openData(), baseline, () => copy.id));
  }

  /** A set-up may drop the database, so no connection of ours stays. */
  private withData<T>(work: (data: CopyData) => Promise<T>): Promise<T> {
    return work(this.data).finally(() => this.data.disconnect());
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
    environment.noteSecret('url', urlOf(node, environment));
    checkDatabases(graph.nodes, environment);
    return node.private
      ? (await import('./private/open.js')).openPrivateSource(node, context)
      : (await import('./cloned/source.js')).openClonedSource(node, context);
  }
}
