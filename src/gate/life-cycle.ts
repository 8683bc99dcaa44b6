import { no, type Answer } from '../model/answer.js';
import type { Assurance, Fix, Variables } from '../model/definitions.js';
import { formatDuration } from '../model/duration.js';
import type { Phase } from '../model/events.js';
import type { AssuranceStatus } from '../model/results.js';
import { reliance, whileHolding } from '../store/holding.js';
import type { Claim } from '../store/store.js';
import { Log } from '../system/logs/log.js';
import { act, missingVariableOf, quoted } from './act.js';
import type { GateContext } from './context.js';
import { afterFixing, type Evidence } from './evidence.js';
import { poll } from './poll.js';

export const defaultLimits = { checkMs: 60_000, fixMs: 600_000, startWaitMs: 30_000 };

export interface Established {
  status: AssuranceStatus;
  message: string;
  /** A fixer ran, here or in a run that this one waited for, and may have undone others. */
  disturbed: boolean;
}

export interface Permission {
  /** Why fixing is off, when it is. */
  whyNoFix?: string;
  /** Asked before a fixer runs: a check may be unmet only because what it needs was undone. */
  obstacle(): Promise<string | undefined>;
}

/** The member of a pool that a life cycle is about. */
export interface MemberSubject {
  id: string;
  variables: Variables;
}

/** One assurance's way from check to verdict. Only the check decides, never the fixer. */
export class LifeCycle {
  evidence: Evidence;
  private readonly log: Log;
  /** What its check and fixer have provided. */
  readonly provided: Variables = {};
  private signal: AbortSignal;
  private mayFix = false;

  constructor(
    private readonly assurance: Assurance,
    private readonly context: GateContext,
    private readonly member?: MemberSubject,
  ) {
    this.evidence = this.log = new Log(context.workspace, this.label);
    this.signal = context.workspace.signal;
  }

  async establish(permission: Permission): Promise<Established> {
    const { whyNoFix } = permission;
    const { fix, check, waitMs = 0 } = this.assurance;
    this.mayFix = whyNoFix === undefined;
    this.progress('checking');
    if (!fix) {
      const patiently = (): Promise<Answer> => this.poll(waitMs);
      // Such a feature may establish as it checks, so it takes turns with other runs too.
      const establishes = check.kind === 'feature' && this.mayFix;
      return unfixed(await (establishes ? this.holding(this.fixClaim, patiently) : patiently()));
    }
    const first = await this.check();
    if (first.kind !== 'unmet') return unfixed(first);
    if (whyNoFix) return unfixed(no(`${first.message} (not fixed: ${whyNoFix})`));
    const obstacle = await permission.obstacle();
    if (obstacle) return { status: 'blocked', message: obstacle, disturbed: false };
    const claims = [this.fixClaim];
    if (this.assurance.disruptive) {
      claims.push({
        purpose: `the fixer of ${this.label}`,
        locks: [reliance(this.assurance.name)],
      });
    }
    return this.fixHolding(claims, fix);
  }

  /** One try, with fixing off. */
  recheck(): Promise<Answer> {
    this.mayFix = false;
    return this.check();
  }

  /** Runs the fixer although nothing is wrong, to prove that it can be repeated. */
  async repeatFixer(): Promise<Answer | undefined> {
    const { check, disruptive, name } = this.assurance;
    const fix = this.assurance.fix ?? (check.kind === 'feature' ? check : undefined);
    // A service that runs is never started a second time.
    if (!fix || fix.kind === 'start') return undefined;
    this.mayFix = true;
    const locks = [...(this.fixClaim.locks ?? []), ...(disruptive ? [reliance(name)] : [])];
    const answer = await this.holding({ ...this.fixClaim, locks }, () => this.runFixer(fix));
    const log = this.log.shownPath;
    return log ? { ...answer, message: `${answer.message}\nLog: ${log}` } : answer;
  }

  private get label(): string {
    return this.member ? `${this.assurance.name}.${this.member.id}` : this.assurance.name;
  }

  /** A member is not fixed under a scenario that has it. */
  private get fixClaim(): Claim {
    const purpose = `the fixer of ${this.label}`;
    const { name } = this.assurance;
    if (!this.member) return { purpose, locks: [`fix ${name}`] };
    return { purpose, leases: [{ pool: name, count: 1, from: [this.member.id] }] };
  }

  /** Whoever had a lock before us may have done the job, so each is followed by a check. */
  private fixHolding([claim, ...rest]: Claim[], fix: Fix): Promise<Established> {
    if (!claim) return fix.kind === 'start' ? this.start(fix.command) : this.fix(fix);
    return this.holding(claim, async () => {
      const again = await this.check();
      if (again.kind === 'unmet') return this.fixHolding(rest, fix);
      return { ...unfixed(again), disturbed: true };
    });
  }

  private async fix(fix: Exclude<Fix, { kind: 'start' }>): Promise<Established> {
    const fixer = await this.runFixer(fix);
    const lines = this.log.tail();
    const answer = await this.poll(this.assurance.waitMs ?? 0);
    if (answer.kind === 'holds') {
      const ran = fix.kind === 'command' ? quoted(fix.command) : 'its fixer';
      return { status: 'fixed', message: `ran ${ran}`, disturbed: true };
    }
    this.evidence = afterFixing({ name: 'fixer', lines }, this.log);
    const after =
      fixer.kind === 'holds'
        ? 'Its fixer ran, and did not help.'
        : `Its fixer failed: ${fixer.message}`;
    return { status: answer.kind, message: `${answer.message}\n${after}`, disturbed: true };
  }

  private async runFixer(fix: Exclude<Fix, { kind: 'start' }>): Promise<Answer> {
    this.progress('fixing');
    this.log.forgetTail();
    const timeoutMs = this.assurance.timeout?.fixMs ?? defaultLimits.fixMs;
    const { log, signal, variables } = this;
    const acted = await act(
      fix,
      { log, signal, timeoutMs, leftovers: 'keep', variables },
      this.context,
    );
    this.accept(acted.provided);
    return acted;
  }

  private async start(command: string): Promise<Established> {
    const missing = missingVariableOf({ command }, this.context);
    if (missing) return { status: 'error', message: missing, disturbed: false };
    this.progress('fixing');
    const { startService } = await import('./services.js');
    const service = await startService(this.assurance.name, command, this.context, this.signal);
    const waitMs = this.assurance.waitMs ?? defaultLimits.startWaitMs;
    try {
      const answer = await this.under(service.died, () => this.poll(waitMs)).catch(
        (error: unknown) => {
          if (error !== service.died.reason) throw error;
          // It may have put a daemon in the background, and left.
          return this.check();
        },
      );
      if (answer.kind === 'holds') {
        await service.keep();
        return { status: 'fixed', message: `started ${quoted(command)}`, disturbed: true };
      }
      const { log } = service;
      this.evidence = afterFixing(
        { name: 'service', shownPath: log.shownPath, lines: log.tail() },
        this.log,
      );
      const message = service.died.aborted
        ? `${quoted(command)} ${(service.died.reason as Error).message} while starting`
        : `${answer.message}\nIt started ${quoted(command)}, and stopped it again after ${formatDuration(waitMs)}.`;
      const before = service.replaced
        ? '\nThe service that an earlier run started was stopped first.'
        : '';
      return { status: answer.kind, message: message + before, disturbed: true };
    } finally {
      await service.endUnlessKept();
    }
  }

  private poll(waitMs: number): Promise<Answer> {
    return poll(() => this.check(), {
      waitMs,
      intervalMs: this.assurance.intervalMs,
      signal: this.signal,
      onFirstMiss: () => this.progress('waiting'),
    });
  }

  private async check(): Promise<Answer> {
    const { check, fix, timeout } = this.assurance;
    const { log, signal, variables } = this;
    log.forgetTail();
    const leftovers = check.kind === 'feature' && !fix && this.mayFix ? 'keep' : 'end';
    const timeoutMs = timeout?.checkMs ?? defaultLimits.checkMs;
    const acted = await act(check, { log, signal, timeoutMs, leftovers, variables }, this.context);
    if (acted.kind === 'holds') this.accept(acted.provided);
    return { kind: acted.kind, message: acted.message };
  }

  private get variables(): Variables {
    return { ASSURE_FIX: this.mayFix ? '1' : '0', ...this.member?.variables };
  }

  /** A recheck renews its own values, but does not take back one that a later assurance replaced. */
  private accept(values: Variables): void {
    const { environment } = this.context;
    const ours = Object.entries(values).filter(
      ([name]) => !(name in this.provided) || this.provided[name] === environment.provided[name],
    );
    if (ours.length === 0) return;
    Object.assign(this.provided, Object.fromEntries(ours));
    environment.provide(Object.fromEntries(ours));
  }

  private holding<T>(claim: Claim, work: () => Promise<T>): Promise<T> {
    const onWait = (holders: string): void => this.progress('waiting', holders);
    return whileHolding(this.context.store, claim, { signal: this.signal, onWait }, ({ lost }) =>
      this.under(lost, work),
    );
  }

  /** Does the work with one more reason to abort it. */
  private async under<T>(reason: AbortSignal, work: () => Promise<T>): Promise<T> {
    const outer = this.signal;
    this.signal = AbortSignal.any([outer, reason]);
    try {
      return await work();
    } finally {
      this.signal = outer;
    }
  }

  private progress(phase: Phase, detail?: string): void {
    this.context.workspace.emit({
      type: 'node-progress',
      name: this.assurance.name,
      phase,
      detail,
    });
  }
}

function unfixed({ kind, message }: Answer): Established {
  return { status: kind === 'holds' ? 'held' : kind, message, disturbed: false };
}
