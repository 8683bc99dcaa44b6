import { asVerdictOfCheck, warnOfNotFound } from '../../actions/not-run.js';
import type { NodeProbes } from '../../actions/probes/context.js';
import { runAction } from '../../actions/run-action.js';
import { quoted } from '../../actions/shell/run.js';
import { LastSuccess } from '../../fingerprint/last-success.js';
import { afterFixing } from '../../gate/evidence.js';
import type { Conclusion, GateTurn, UsageLock } from '../../gate/execution.js';
import { cannotTell, no, type Answer } from '../../model/answer.js';
import type { Action, Assurance, Member, Variables } from '../../model/definitions.js';
import type { AssuranceStatus } from '../../model/results.js';
import { copyName } from '../../model/words.js';
import { defaultLimits } from '../base-execution.js';
import type { NodeContext } from '../context.js';
import { probeDatabase } from '../database/engines/index.js';
import { FixLock } from '../fix-lock.js';
import { conclusionOf, LifeCycle, type Assessment, type FixConclusion } from '../life-cycle.js';
import { fixLockOf } from './locks.js';
import { poll } from './poll.js';
import { UnfinishedFixer } from './unfinished-fixer.js';

/** A fixer that takes longer may be a server, which never returns. */
const patienceMs = 5000;

/** An assurance whose fixer, if it has one, returns. In a pool, each member has one of these. */
export class AssuranceExecution extends LifeCycle<Assurance> {
  protected readonly lock: FixLock;
  protected readonly probes: NodeProbes = { database: probeDatabase };
  protected lastSuccess?: LastSuccess;
  private readonly unfinished: UnfinishedFixer;

  constructor(
    node: Assurance,
    context: NodeContext,
    private readonly member?: Member,
  ) {
    super(
      node,
      context,
      member ? `${node.name}.${member.id}` : copyName(node.name, context.worker),
    );
    this.lock = new FixLock(fixLockOf(node, context, this.label, member));
    this.unfinished = new UnfinishedFixer(node, context, this.label);
    if (node.inputs && !context.rules.checksOnly)
      this.lastSuccess = new LastSuccess(node, node.fix, context);
  }

  get usageLocks(): UsageLock[] {
    const { usage } = this.lock;
    return usage === undefined ? [] : [{ store: this.context.store, name: usage }];
  }

  override async establish(turn: GateTurn): Promise<Conclusion<AssuranceStatus>> {
    const { node, context, lock } = this;
    if (context.sandbox?.isRefreshed === false && !context.rules.checksOnly)
      await context.sandbox.refresh();
    if (node.fix) return super.establish(turn);
    const whyNot = this.whyFeatureMayNotRun;
    if (whyNot) {
      const remedy =
        'If they only read, tag it @readonly. Otherwise move what writes to a @fix scenario.';
      return conclusionOf(
        cannotTell(`it was not run, since its steps may write, and ${whyNot}\n${remedy}`),
      );
    }
    this.mayFix = context.rules.whyNoFix(node.name) === undefined;
    this.progress('checking');
    const patiently = (): Promise<Answer> => this.poll(context.rules.checksOnly ? 0 : node.waitMs);
    const takesTurns = this.writingFeature && this.mayFix;
    return conclusionOf(
      await (takesTurns ? this.holding(lock.store, lock.claim, patiently) : patiently()),
    );
  }

  override async recheck(): Promise<Answer | undefined> {
    return this.whyFeatureMayNotRun ? undefined : super.recheck();
  }

  async repeatFixer(): Promise<Answer | undefined> {
    const { lock } = this;
    const fix = this.node.fix ?? this.writingFeature;
    // A service that runs is never started a second time.
    if (!fix || fix.kind === 'start') return undefined;
    this.mayFix = true;
    const locks = [lock.claim.locks ?? [], lock.usage ?? []].flat();
    const answer = await this.holding(lock.store, { ...lock.claim, locks }, () =>
      this.runFixer(fix),
    );
    const log = this.log.shownPath;
    return log ? { ...answer, message: `${answer.message}\nLog: ${log}` } : answer;
  }

  async check(longestMs: number = Infinity): Promise<Answer> {
    const { log, signal, variables, probes, node } = this;
    log.forgetTail();
    const leftovers = this.writingFeature && this.mayFix ? 'keep' : 'end';
    const timeoutMs = Math.min(node.timeout?.checkMs ?? defaultLimits.checkMs, longestMs);
    const how = { log, signal, timeoutMs, leftovers, variables, probes } as const;
    const { provided, ...found } = await runAction(node.check, how, this.context);
    const answer = asVerdictOfCheck(found);
    if (answer.kind === 'holds') this.provide(provided);
    return answer;
  }

  /** Checks until it holds, or `waitMs` is over. */
  poll(waitMs: number = 0): Promise<Answer> {
    const { check, intervalMs } = this.node;
    return poll((longestMs) => this.check(longestMs), {
      waitMs,
      intervalMs,
      // The user's own code may be in the middle of something.
      mayCutShort: check.kind === 'probe' && check.probe.kind !== 'tool',
      signal: this.signal,
      onFirstMiss: () => this.progress('waiting'),
    });
  }

  protected override async assessHeld(held: Answer): Promise<Assessment> {
    const { unfinished, lastSuccess } = this;
    if (this.context.rules.repaired?.includes(this.node.name)) {
      if (await unfinished.isMarked()) lastSuccess?.begin()();
      await unfinished.clearForAllCopies();
    }
    if (await unfinished.isMarked()) {
      const message = 'its check holds, but its fixer failed or was cut short when it last ran';
      return {
        ...no(message),
        stale: 'its last run failed or was cut short',
        remedy: unfinished.remedy,
      };
    }
    const freshness = lastSuccess?.compare();
    return !freshness || freshness.isFresh ? held : { ...no(freshness.why), stale: freshness.why };
  }

  protected async fix({ stale }: Assessment): Promise<FixConclusion> {
    const { unfinished, node } = this;
    const fix = node.fix as Action;
    const recordSuccess = this.lastSuccess?.begin();
    await unfinished.mark();
    const fixer = await this.runFixer(fix);
    const lines = this.log.tail();
    const failed = fixer.kind !== 'holds';
    if (!failed) await unfinished.clear();
    // After a failure no answer can open the gate, so there is nothing to wait for.
    const answer = await this.poll(failed ? 0 : node.waitMs);
    if (answer.kind === 'holds' && !failed) {
      recordSuccess?.();
      const ran = `ran ${fix.kind === 'command' ? quoted(fix.command) : 'its fixer'}`;
      return { status: 'fixed', message: stale ? `${ran}: ${stale}` : ran, changedBy: 'fixer' };
    }
    // A check that is still unmet is not fooled by what the fixer left, unless that is still starting.
    if (failed && answer.kind === 'unmet' && !node.waitMs) await unfinished.clear();
    this.evidence = afterFixing({ name: 'fixer', lines }, this.log);
    const problem = failed
      ? `Its fixer failed: ${fixer.message}`
      : 'Its fixer ran, and did not help.';
    const outcome =
      answer.kind === 'holds'
        ? no(`its check holds, but on what may be half made\n${problem}\n${unfinished.remedy}`)
        : { ...answer, message: `${answer.message}\n${problem}` };
    return { ...conclusionOf(outcome, true), problem };
  }

  protected async runFixer(fix: Action, more?: Variables): Promise<Answer> {
    const { log, signal, context } = this;
    const variables = { ...this.variables, ...more };
    this.progress('fixing');
    // Its inputs have just been read in the original, where a file may have been saved meanwhile.
    await context.sandbox?.refresh();
    log.forgetTail();
    const timeoutMs = this.node.timeout?.fixMs ?? defaultLimits.fixMs;
    const hint = setTimeout(() => this.hintAtService(fix), patienceMs);
    const how = { log, signal, timeoutMs, leftovers: 'keep', variables } as const;
    const { provided, ...answer } = await runAction(fix, how, context).finally(() =>
      clearTimeout(hint),
    );
    this.provide(provided);
    warnOfNotFound(answer, `The fixer of ${this.label}`, context.workspace);
    return answer;
  }

  private hintAtService(fix: Action): void {
    const { check, stopCommand } = this.node;
    const asksAServer = check.kind === 'probe' && ['http', 'tcp'].includes(check.probe.kind);
    if (fix.kind !== 'command' || !asksAServer || stopCommand) return;
    const text = `The fixer of ${this.label} has not returned. If it is a server, write "fix": { "start": … }.`;
    this.context.workspace.emit({ type: 'notice', level: 'info', text });
  }

  /** The check, if it is a feature with no @fix scenario, which may establish its condition as it checks. */
  private get writingFeature(): Action | undefined {
    const { check, fix } = this.node;
    return check.kind === 'feature' && !fix && !check.readonly ? check : undefined;
  }

  private get whyFeatureMayNotRun(): string | undefined {
    return this.writingFeature && this.context.rules.whyNoWrites(this.node.name);
  }

  private get variables(): Variables {
    const member = this.member && { ASSURE_MEMBER: JSON.stringify(this.member) };
    return { ASSURE_FIX: this.mayFix ? '1' : '0', ...member };
  }
}
