import { no, type Answer } from '../model/answer.js';
import type { Assurance, Fix, Variables } from '../model/definitions.js';
import { isFree } from '../store/holding.js';
import { quoted } from '../actions/run-action.js';
import { Actions, type MemberSubject } from './base-execution.js';
import type { GateContext } from './context.js';
import { unfixed, type Established, type Fixed } from '../gate/established.js';
import { afterFixing, type Evidence } from '../gate/evidence.js';
import { FixLock, usageLockOf } from './fix-lock.js';
import type { Tracked } from '../gate/tracking.js';
import { UnfinishedFixer } from './assurance/unfinished-fixer.js';

export interface Permission {
  /** Why fixing is off, when it is. */
  whyNoFix?: string;
  /** The user has repaired by hand what a fixer left half made. */
  isRepaired: boolean;
  /** Whether to wait for another run's fixer, although the check holds. */
  waitsForFixers: boolean;
  /** Asked before a fixer runs: a check may be unmet only because what it needs was undone. */
  obstacle(): Promise<string | undefined>;
}

/** A check's answer, with what is known of the inputs. */
interface Assessment extends Answer {
  /** Set if the check holds, but not for these inputs: why not. */
  stale?: string;
  isHalfMade?: true;
}

/** One assurance's way from check to verdict. A fixer's success counts only if the check agrees. */
export class LifeCycle {
  evidence: Evidence;
  private readonly actions: Actions;
  private readonly lock: FixLock;
  private readonly unfinished: UnfinishedFixer;

  constructor(
    private readonly assurance: Assurance,
    private readonly context: GateContext,
    private readonly about: Tracked & { member?: MemberSubject } = {},
  ) {
    this.actions = new Actions(assurance, context, about.member);
    this.lock = new FixLock(assurance, context, about.member?.id);
    this.unfinished = new UnfinishedFixer(assurance, context, this.actions.label);
    this.evidence = this.actions.log;
  }

  /** What its check and fixer have provided. */
  get provided(): Variables {
    return this.actions.provided;
  }

  async establish(permission: Permission): Promise<Established> {
    const { actions, lock } = this;
    const { fix, check, waitMs = 0 } = this.assurance;
    actions.mayFix = permission.whyNoFix === undefined;
    actions.progress('checking');
    if (!fix) {
      const patiently = (): Promise<Answer> => actions.poll(waitMs);
      // Such a feature may establish as it checks, so it takes turns with other runs too.
      const establishes = check.kind === 'feature' && !check.readonly && actions.mayFix;
      return unfixed(
        await (establishes ? actions.holding(lock.store, lock.claim, patiently) : patiently()),
      );
    }
    const established = await this.checkAndFix(fix, permission);
    this.evidence = established.evidence ?? this.evidence;
    return established;
  }

  /** One try of the check alone, with fixing off. An input that changes during a run is not drift. */
  recheck(): Promise<Answer> {
    this.actions.mayFix = false;
    return this.actions.check();
  }

  /** Like `recheck`, and it also asks whether what answers is still fresh. */
  async reassess(): Promise<Answer> {
    return this.withInputs(await this.recheck());
  }

  /** Runs the fixer although nothing is wrong, to prove that it can be repeated. */
  async repeatFixer(): Promise<Answer | undefined> {
    const { actions, lock } = this;
    const { check } = this.assurance;
    const fix =
      this.assurance.fix ?? (check.kind === 'feature' && !check.readonly ? check : undefined);
    // A service that runs is never started a second time.
    if (!fix || fix.kind === 'start') return undefined;
    actions.mayFix = true;
    const locks = [
      ...(lock.claim.locks ?? []),
      ...[usageLockOf(this.assurance, this.context) ?? []].flat(),
    ];
    const answer = await actions.holding(lock.store, { ...lock.claim, locks }, () =>
      actions.runFixer(fix),
    );
    const log = actions.log.shownPath;
    return log ? { ...answer, message: `${answer.message}\nLog: ${log}` } : answer;
  }

  private async checkAndFix(fix: Fix, permission: Permission): Promise<Established> {
    const { actions, lock } = this;
    let first = await actions.check();
    // A fixer may satisfy the check well before it has finished.
    const waits = first.kind === 'holds' && permission.waitsForFixers && (await lock.isHeld());
    if (waits) {
      await lock.beginWait();
      first = await actions.holding(lock.store, lock.afterFixer, () => actions.check());
    }
    if (first.kind === 'holds' && permission.isRepaired) await this.acceptRepair();
    const answer = await this.assess(first);
    if (answer.kind !== 'unmet') return this.withoutOwnFixer(answer, waits);
    if (permission.whyNoFix) {
      const message =
        answer.stale && !answer.isHalfMade ? `it is stale: ${answer.stale}` : answer.message;
      const remedy = answer.isHalfMade ? `\n${this.remedyForHalfMade}` : '';
      return unfixed(no(`${message} (not fixed: ${permission.whyNoFix})${remedy}`), waits);
    }
    const obstacle = await permission.obstacle();
    if (obstacle) return { status: 'blocked', message: obstacle, disturbed: waits };
    await lock.beginWait();
    return this.fixWhenUnused(fix);
  }

  /** The wait for other runs' suites holds no fix lock, so that a run inside such a suite can go on. */
  private async fixWhenUnused(fix: Fix): Promise<Established> {
    const { actions, lock, context } = this;
    const usage = usageLockOf(this.assurance, context);
    if (usage === undefined) return this.fixIfUnmet(fix);
    const claim = { purpose: lock.claim.purpose, locks: [usage] };
    if (!(await isFree(context.store, claim, actions.signal))) {
      // The run that is in the way may have done the job, and its suite may take long.
      const again = await actions.holding(lock.store, lock.claim, () => this.reassessFixing());
      if (again.kind !== 'unmet') return this.withoutOwnFixer(again, true);
    }
    return actions.holding(context.store, claim, () => this.fixIfUnmet(fix));
  }

  /** Whoever had the lock before us may have done the job. */
  private fixIfUnmet(fix: Fix): Promise<Established> {
    return this.actions.holding(this.lock.store, this.lock.claim, async () => {
      const again = await this.reassessFixing();
      return again.kind === 'unmet' ? this.fixOnce(fix, again) : this.withoutOwnFixer(again, true);
    });
  }

  private async reassessFixing(): Promise<Assessment> {
    return this.assess(await this.actions.check());
  }

  private async assess(answer: Answer): Promise<Assessment> {
    if (answer.kind !== 'holds' || !this.leavesMarks || !(await this.unfinished.isMarked()))
      return this.withInputs(answer);
    const stale = 'its last run failed or was cut short';
    const message = 'its check holds, but its fixer failed or was cut short when it last ran';
    return { ...no(message), stale, isHalfMade: true };
  }

  /** A service or a database that was cut short is known by its own record. */
  private get leavesMarks(): boolean {
    const kind = this.assurance.fix?.kind;
    return kind !== 'start' && kind !== 'database';
  }

  private get remedyForHalfMade(): string {
    const { environmentName } = this.context;
    const env = environmentName ? ` --env ${environmentName}` : '';
    return `The next run repeats the fixer. After a repair by hand, run \`assure gate ${this.assurance.name} --no-fix${env}\`, which takes the check's word.`;
  }

  private async acceptRepair(): Promise<void> {
    if (await this.unfinished.isMarked()) this.about.lastSuccess?.begin()();
    await this.unfinished.clearForAllCopies();
  }

  private async withoutOwnFixer(answer: Answer, disturbed: boolean): Promise<Established> {
    const failure = await this.lock.failureMeanwhile();
    if (failure) this.warnOfOtherFailure(failure.message);
    return unfixed(answer, disturbed);
  }

  private warnOfOtherFailure(message: string): void {
    this.actions.warn(`This run waited for another's fixer of ${this.actions.label}. ${message}`);
  }

  private async fixOnce(fix: Fix, last: Assessment): Promise<Established> {
    const { actions, lock } = this;
    const failure = await lock.failureMeanwhile();
    // An edit since then may have mended a service, and starting it again does no harm.
    if (failure?.wouldRepeat && fix.kind !== 'start') {
      const message = `${last.message}\nThis run waited for another's fixer, and did not repeat it. ${failure.message}`;
      return unfixed(no(message), true);
    }
    if (failure) this.warnOfOtherFailure(failure.message);
    const { service } = this.about;
    const { problem, ...established } =
      fix.kind === 'start'
        ? await (
            await import('./service/start.js')
          ).startService(fix.command, service, actions, last.stale)
        : await this.runFixer(fix, last);
    if (problem) await lock.noteFailure(this.context.workspace.masker.mask(problem));
    return established;
  }

  private async runFixer(fix: Exclude<Fix, { kind: 'start' }>, last: Assessment): Promise<Fixed> {
    const { actions, assurance } = this;
    const { service, lastSuccess } = this.about;
    service?.recordFixer();
    const recordSuccess = lastSuccess?.begin();
    if (this.leavesMarks) await this.unfinished.mark();
    const fixer = await actions.runFixer(fix);
    const lines = actions.log.tail();
    const failure = fixer.kind === 'holds' ? undefined : `Its fixer failed: ${fixer.message}`;
    if (!failure && this.leavesMarks) await this.unfinished.clear();
    // After a failure no answer can open the gate, so there is nothing to wait for.
    let answer = await actions.poll(failure ? 0 : (assurance.waitMs ?? 0));
    if (answer.kind === 'holds' && !failure) {
      recordSuccess?.();
      const ran = fix.kind === 'command' ? quoted(fix.command) : 'its fixer';
      const done = fix.kind === 'database' ? fixer.message : `ran ${ran}`;
      const message = `${done}${last.stale ? `: ${last.stale}` : ''}`;
      return { status: 'fixed', message, disturbed: true };
    }
    // This check is not fooled by what the fixer left, unless that may still be starting.
    if (failure && answer.kind === 'unmet' && !assurance.waitMs) await this.unfinished.clear();
    const remedy = answer.kind === 'holds' ? `\n${this.remedyForHalfMade}` : '';
    if (answer.kind === 'holds') answer = no('its check holds, but on what may be half made');
    const problem = failure ?? 'Its fixer ran, and did not help.';
    const evidence = afterFixing({ name: 'fixer', lines }, actions.log);
    return {
      status: answer.kind === 'error' ? 'error' : 'unmet',
      message: `${answer.message}\n${problem}${remedy}`,
      disturbed: true,
      evidence,
      problem,
    };
  }

  private withInputs(answer: Answer): Assessment {
    const { fix } = this.assurance;
    const { service, lastSuccess } = this.about;
    if (answer.kind !== 'holds') return answer;
    if (service && fix?.kind === 'start') {
      const judged = service.judge(answer);
      return judged.kind === 'unmet' ? { ...judged, stale: judged.message } : judged;
    }
    service?.findFixerRecord();
    const freshness = lastSuccess?.compare();
    return !freshness || freshness.isFresh
      ? answer
      : { ...no(freshness.why), stale: freshness.why };
  }
}
