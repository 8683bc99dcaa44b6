import type { Answer } from '../model/answer.js';
import type { Assurance, Fix, Variables } from '../model/definitions.js';
import type { Phase } from '../model/events.js';
import { copyName } from '../model/words.js';
import { whileHolding } from '../store/holding.js';
import type { Claim, Store } from '../store/store.js';
import { Log } from '../system/logs/log.js';
import { act } from '../actions/run-action.js';
import type { GateContext } from './context.js';
import { poll } from './poll.js';
import { asVerdictOfCheck, warnOfNotFound } from '../actions/not-run.js';

export const defaultLimits = { checkMs: 60_000, fixMs: 600_000, startWaitMs: 30_000 };

/** A fixer that takes longer may be a server, which never returns. */
const patienceMs = 5000;

/** With less, a try at the end of a wait would time out against any server. */
const shortestTryMs = 1000;

/** The member of a pool that a life cycle is about. */
export interface MemberSubject {
  id: string;
  variables: Variables;
}

/** Runs one assurance's check and fixer, and keeps what they print and provide. */
export class Actions {
  readonly log: Log;
  readonly provided: Variables = {};
  /** For people: the assurance's name, and the member's. */
  readonly label: string;
  signal: AbortSignal;
  mayFix = false;

  constructor(
    readonly assurance: Assurance,
    readonly context: GateContext,
    private readonly member?: MemberSubject,
  ) {
    this.label = member
      ? `${assurance.name}.${member.id}`
      : copyName(assurance.name, context.worker);
    this.log = new Log(context.workspace, this.label.replace('#', '.'));
    this.signal = context.workspace.signal;
  }

  async check(longestMs: number = Infinity): Promise<Answer> {
    const { check, fix, timeout } = this.assurance;
    const { log, signal, variables, context } = this;
    log.forgetTail();
    const leftovers = check.kind === 'feature' && !fix && this.mayFix ? 'keep' : 'end';
    const timeoutMs = Math.min(timeout?.checkMs ?? defaultLimits.checkMs, longestMs);
    const { provided, ...found } = await act(
      check,
      { log, signal, timeoutMs, leftovers, variables },
      context,
    );
    const answer = asVerdictOfCheck(found);
    if (answer.kind === 'holds') this.accept(provided);
    return answer;
  }

  /** Checks until it holds, or `waitMs` is over. */
  poll(waitMs: number): Promise<Answer> {
    const { check, intervalMs } = this.assurance;
    // A request that a starting server never answers must not use up the wait. One that is only slow
    // then gets all that is left. The user's own code is not cut short: it may be in the middle of something.
    const mayCutShort = waitMs > 0 && check.kind === 'probe' && check.probe.kind !== 'tool';
    let longestMs = waitMs / 4;
    const tryOnce = async (leftMs: number): Promise<Answer> => {
      if (!mayCutShort) return this.check();
      const [started, limitMs] = [
        performance.now(),
        Math.max(shortestTryMs, Math.min(longestMs, leftMs)),
      ];
      const answer = await this.check(Math.round(limitMs));
      if (performance.now() - started >= limitMs - 5) longestMs = Infinity;
      return answer;
    };
    return poll(tryOnce, {
      waitMs,
      intervalMs,
      signal: this.signal,
      onFirstMiss: () => this.progress('waiting'),
    });
  }

  async runFixer(fix: Exclude<Fix, { kind: 'start' }>): Promise<Answer> {
    this.progress('fixing');
    this.log.forgetTail();
    const timeoutMs = this.assurance.timeout?.fixMs ?? defaultLimits.fixMs;
    const { log, signal, variables } = this;
    const hint = setTimeout(() => this.hintAtService(fix), patienceMs);
    const { provided, ...answer } = await act(
      fix,
      { log, signal, timeoutMs, leftovers: 'keep', variables },
      this.context,
    ).finally(() => clearTimeout(hint));
    this.accept(provided);
    warnOfNotFound(answer, `The fixer of ${this.label}`, this.context.workspace);
    return answer;
  }

  holding<T>(store: Store, claim: Claim, work: () => Promise<T>): Promise<T> {
    const onWait = (holders: string): void => this.progress('waiting', holders);
    return whileHolding(
      store,
      claim,
      { signal: this.signal, onWait, refusesParent: true },
      ({ lost }) => this.under(lost, work),
    );
  }

  /** Does the work with one more reason to abort it. */
  async under<T>(reason: AbortSignal, work: () => Promise<T>): Promise<T> {
    const outer = this.signal;
    this.signal = AbortSignal.any([outer, reason]);
    try {
      return await work();
    } finally {
      this.signal = outer;
    }
  }

  progress(phase: Phase, detail?: string): void {
    this.context.workspace.emit({
      type: 'node-progress',
      name: this.assurance.name,
      phase,
      detail,
    });
  }

  warn(text: string): void {
    this.context.workspace.emit({ type: 'notice', level: 'warning', text });
  }

  private hintAtService(fix: Fix): void {
    const { check, stopCommand } = this.assurance;
    const asksAServer = check.kind === 'probe' && ['http', 'tcp'].includes(check.probe.kind);
    if (fix.kind !== 'command' || !asksAServer || stopCommand) return;
    const text = `The fixer of ${this.label} has not returned. If it is a server, write "fix": { "start": … }.`;
    this.context.workspace.emit({ type: 'notice', level: 'info', text });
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
    environment.provide(Object.fromEntries(ours), this.assurance.perWorker);
  }
}
