import type { Conclusion, Execution, GateTurn } from '../gate/execution.js';
import { no, type Answer } from '../model/answer.js';
import type { Condition } from '../model/definitions.js';
import type { AssuranceStatus } from '../model/results.js';
import { isFree } from '../store/holding.js';
import { BaseExecution } from './base-execution.js';
import type { FixLock } from './fix-lock.js';

/** A check's answer, with what is known of the inputs. */
export interface Assessment extends Answer {
  /** Set if the check holds and yet the fixer must run: why. */
  stale?: string;
  /** What the user can do where no fixer may run. */
  remedy?: string;
}

/** How a fixer's turn ended. */
export interface FixConclusion extends Conclusion<AssuranceStatus> {
  /** A sentence for other runs that waited, if the fixer failed or did not help. */
  problem?: string;
}

/** `changed` if a fixer ran on the way to the answer, perhaps in another run. */
export function conclusionOf(
  { kind, message }: Answer,
  changed?: boolean,
): Conclusion<AssuranceStatus> {
  return {
    status: kind === 'holds' ? 'held' : kind,
    message,
    changedBy: changed ? 'fixer' : undefined,
  };
}

/** Check; if unmet, take turns with other runs, check again, and fix. Subclasses say how to do each. */
export abstract class LifeCycle<Node extends Condition>
  extends BaseExecution<Node>
  implements Execution
{
  /** Checks and fixers see it as `ASSURE_FIX`. */
  protected mayFix = false;
  protected abstract readonly lock: FixLock;

  /** One try. */
  abstract check(): Promise<Answer>;

  /** Runs the fixer, under the locks, and checks the outcome. */
  protected abstract fix(last: Assessment): Promise<FixConclusion>;

  abstract repeatFixer(): Promise<Answer | undefined>;

  /** What a check that holds is worth. It is `unmet` if what holds is stale. */
  protected assessHeld(held: Answer): Assessment | Promise<Assessment> {
    return held;
  }

  /** An input that changes during a run is not drift, so this is the check alone. */
  recheck(): Promise<Answer | undefined> {
    this.mayFix = false;
    return this.check();
  }

  async establish(turn: GateTurn): Promise<Conclusion<AssuranceStatus>> {
    const { lock, context } = this;
    const whyNoFix = context.rules.whyNoFix(this.node.name);
    this.mayFix = whyNoFix === undefined;
    this.progress('checking');
    let first = await this.check();
    // A fixer may satisfy the check well before it has finished.
    const waits = first.kind === 'holds' && !context.rules.checksOnly && (await lock.isHeld());
    if (waits) {
      await lock.beginWait();
      first = await this.holding(lock.store, lock.afterFixer, () => this.check());
    }
    const answer = await this.assess(first);
    if (answer.kind !== 'unmet') return this.withoutOwnFixer(answer, waits);
    if (whyNoFix) {
      const { stale, remedy, message } = answer;
      const reason = `${stale && !remedy ? `it is stale: ${stale}` : message} (not fixed: ${whyNoFix})`;
      return conclusionOf(no(remedy ? `${reason}\n${remedy}` : reason), waits);
    }
    // The check may be unmet only because something that it needs was undone.
    const obstacle = await turn.obstacle('needs');
    if (obstacle) return { ...conclusionOf(no(obstacle), waits), status: 'blocked' };
    turn.invalidateDependants();
    await lock.beginWait();
    return this.fixWhenUnused();
  }

  protected async assess(answer: Answer): Promise<Assessment> {
    return answer.kind === 'holds' ? this.assessHeld(answer) : answer;
  }

  /** The wait for other runs' suites holds no fix lock, so that a run inside such a suite can go on. */
  private async fixWhenUnused(): Promise<Conclusion<AssuranceStatus>> {
    const { lock, context } = this;
    if (lock.usage === undefined) return this.fixIfUnmet();
    const claim = { purpose: lock.claim.purpose, locks: [lock.usage] };
    if (!(await isFree(context.store, claim, this.signal))) {
      // The run that is in the way may have done the job, and its suite may take long.
      const again = await this.holding(lock.store, lock.claim, async () =>
        this.assess(await this.check()),
      );
      if (again.kind !== 'unmet') return this.withoutOwnFixer(again, true);
    }
    return this.holding(context.store, claim, () => this.fixIfUnmet());
  }

  /** Whoever had the lock before this run may have done the job. */
  private fixIfUnmet(): Promise<Conclusion<AssuranceStatus>> {
    return this.holding(this.lock.store, this.lock.claim, async () => {
      const again = await this.assess(await this.check());
      return again.kind === 'unmet' ? this.fixOnce(again) : this.withoutOwnFixer(again, true);
    });
  }

  private async fixOnce(last: Assessment): Promise<Conclusion<AssuranceStatus>> {
    const failure = await this.lock.failureMeanwhile();
    if (failure?.wouldRepeat) {
      const message = `${last.message}\nThis run waited for another's fixer, and did not repeat it. ${failure.message}`;
      return conclusionOf(no(message), true);
    }
    if (failure) this.warnOfOtherFailure(failure.message);
    const { problem, ...conclusion } = await this.fix(last);
    if (problem) await this.lock.noteFailure(this.context.workspace.masker.mask(problem));
    return conclusion;
  }

  private async withoutOwnFixer(
    answer: Answer,
    waited: boolean,
  ): Promise<Conclusion<AssuranceStatus>> {
    const failure = await this.lock.failureMeanwhile();
    if (failure) this.warnOfOtherFailure(failure.message);
    return conclusionOf(answer, waited);
  }

  private warnOfOtherFailure(message: string): void {
    this.warn(`This run waited for another's fixer of ${this.label}. ${message}`);
  }
}
