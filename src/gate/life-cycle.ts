import { no, type Answer } from '../model/answer.js';
import type { Assurance, Fix, Variables } from '../model/definitions.js';
import { reliance } from '../store/holding.js';
import type { Claim, Store } from '../store/store.js';
import { quoted } from './act.js';
import { Actions, didNotRun, unlessNotRun, type MemberSubject } from './actions.js';
import type { GateContext } from './context.js';
import { unfixed, type Established, type Fixed } from './established.js';
import { afterFixing, type Evidence } from './evidence.js';
import { FixLock } from './fix-lock.js';
import type { Tracked } from './tracking.js';

export interface Permission {
  /** Why fixing is off, when it is. */
  whyNoFix?: string;
  /** Whether to wait for another run's fixer, although the check holds. */
  waitsForFixers: boolean;
  /** Asked before a fixer runs: a check may be unmet only because what it needs was undone. */
  obstacle(): Promise<string | undefined>;
}

/** A check's answer, with what is known of the inputs. */
interface Assessment extends Answer {
  /** Set if the check holds, but not for these inputs: why not. */
  stale?: string;
}

/** One assurance's way from check to verdict. Only the check decides, never the fixer. */
export class LifeCycle {
  evidence: Evidence;
  private readonly actions: Actions;
  private readonly lock: FixLock;

  constructor(
    private readonly assurance: Assurance,
    private readonly context: GateContext,
    private readonly about: Tracked & { member?: MemberSubject } = {},
  ) {
    this.actions = new Actions(assurance, context, about.member);
    this.lock = new FixLock(assurance, context, about.member?.id);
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
      const establishes = check.kind === 'feature' && actions.mayFix;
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
    const { check, disruptive, name } = this.assurance;
    const fix = this.assurance.fix ?? (check.kind === 'feature' ? check : undefined);
    // A service that runs is never started a second time.
    if (!fix || fix.kind === 'start') return undefined;
    actions.mayFix = true;
    const locks = [...(lock.claim.locks ?? []), ...(disruptive ? [reliance(name)] : [])];
    const answer = await actions.holding(lock.store, { ...lock.claim, locks }, () =>
      actions.runFixer(fix),
    );
    const log = actions.log.shownPath;
    return log ? { ...answer, message: `${answer.message}\nLog: ${log}` } : answer;
  }

  private async checkAndFix(fix: Fix, permission: Permission): Promise<Established> {
    const { actions, lock, assurance } = this;
    let first = await actions.check();
    // A fixer may satisfy the check well before it has finished.
    const waits = first.kind === 'holds' && permission.waitsForFixers && (await lock.isHeld());
    if (waits) {
      await lock.beginWait();
      first = await actions.holding(lock.store, lock.afterFixer, () => actions.check());
    }
    const answer = this.withInputs(first);
    if (answer.kind !== 'unmet') return this.withoutOwnFixer(answer, waits);
    if (permission.whyNoFix) {
      const message = answer.stale ? `it is stale: ${answer.stale}` : answer.message;
      return unfixed(no(`${message} (not fixed: ${permission.whyNoFix})`), waits);
    }
    const obstacle = await permission.obstacle();
    if (obstacle) return { status: 'blocked', message: obstacle, disturbed: waits };
    const claims: [Store, Claim][] = [[lock.store, lock.claim]];
    if (assurance.disruptive)
      claims.push([
        this.context.store,
        { purpose: lock.claim.purpose, locks: [reliance(assurance.name)] },
      ]);
    await lock.beginWait();
    return this.fixHolding(claims, fix, answer);
  }

  /** Whoever had a lock before us may have done the job, so each is followed by a check. */
  private async fixHolding(
    [next, ...rest]: [Store, Claim][],
    fix: Fix,
    last: Assessment,
  ): Promise<Established> {
    if (!next) return this.fixOnce(fix, last);
    return this.actions.holding(...next, async () => {
      const again = this.withInputs(await this.actions.check());
      return again.kind === 'unmet'
        ? this.fixHolding(rest, fix, again)
        : this.withoutOwnFixer(again, true);
    });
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
            await import('./services/start.js')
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
    const fixer = await actions.runFixer(fix);
    const lines = actions.log.tail();
    const failure = fixer.kind === 'holds' ? undefined : `Its fixer failed: ${fixer.message}`;
    const warn = (): void =>
      actions.warn(
        [
          `The fixer of ${actions.label} failed: ${fixer.message}`,
          ...lines.slice(-3).map((line) => `| ${line}`),
        ].join('\n'),
      );
    const waitMs = didNotRun(fixer) ? 0 : (assurance.waitMs ?? 0);
    if (failure && waitMs > 0) warn();
    let answer = await actions.poll(waitMs);
    // The check cannot see the inputs, so for those only the fixer can speak.
    if (answer.kind === 'holds' && failure && lastSuccess)
      answer = no('its check holds, but not for these inputs');
    if (answer.kind === 'holds') {
      if (failure && waitMs === 0) warn();
      recordSuccess?.();
      const ran = fix.kind === 'command' ? quoted(fix.command) : 'its fixer';
      const done = fix.kind === 'database' && !failure ? fixer.message : `ran ${ran}`;
      const message = `${done}${last.stale ? `: ${last.stale}` : ''}`;
      return { status: 'fixed', message, disturbed: true, problem: failure };
    }
    const problem = failure ?? 'Its fixer ran, and did not help.';
    const evidence = afterFixing({ name: 'fixer', lines }, actions.log);
    return {
      status: answer.kind,
      message: `${answer.message}\n${problem}`,
      disturbed: true,
      evidence,
      problem,
    };
  }

  private withInputs(answer: Answer): Assessment {
    const { fix, disruptive } = this.assurance;
    const { service, lastSuccess } = this.about;
    if (answer.kind === 'unmet' && didNotRun(answer)) {
      // A mistyped check must not cost a reset, or a healthy server.
      const isCostly = disruptive || (fix?.kind === 'start' && !!service?.inTheWay().length);
      return isCostly ? unlessNotRun(answer) : answer;
    }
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
