import type { Evidence } from '../../gate/evidence.js';
import type { Conclusion, Execution, GateTurn, UsageLock } from '../../gate/execution.js';
import type { Gate } from '../../gate/gate.js';
import { no, yes, type Answer } from '../../model/answer.js';
import type { Assurance, Member, Pool, Variables } from '../../model/definitions.js';
import { UnsetVariable } from '../../model/expand.js';
import type { MemberResult } from '../../model/results.js';
import { holds } from '../../model/verdict.js';
import { count } from '../../model/words.js';
import { expandMember } from '../../variables/members.js';
import { AssuranceExecution } from '../assurance/execution.js';
import { usageLockOf } from '../assurance/locks.js';
import type { NodeContext } from '../context.js';

/** Undefined for a pool that has no check, or whose check has not run. */
export function goodMembersOf(gate: Gate, pool: string): Member[] | undefined {
  const execution = gate.executionOf(pool);
  return execution instanceof PoolExecution ? execution.goodMembers : undefined;
}

/** Checks and fixes each member of a pool. The pool holds if enough of them do. */
export class PoolExecution implements Execution {
  /** That of the first bad member. */
  evidence?: Evidence;
  private readonly members: MemberResult[] = [];
  private readonly good = new Map<
    MemberResult,
    { member: Member; execution: AssuranceExecution }
  >();
  private hasRun = false;

  constructor(
    private readonly assurance: Assurance,
    private readonly pool: Pool,
    private readonly context: NodeContext,
  ) {}

  get goodMembers(): Member[] | undefined {
    return this.hasRun ? [...this.good.values()].map(({ member }) => member) : undefined;
  }

  get provided(): Variables {
    const all = [...this.good.values()].map(({ execution }) => execution.provided);
    return Object.fromEntries(all.flatMap((values) => Object.entries(values)));
  }

  get usageLocks(): UsageLock[] {
    const name = usageLockOf(this.assurance, this.context.workspace.root);
    return name === undefined ? [] : [{ store: this.context.store, name }];
  }

  async establish(turn: GateTurn): Promise<Conclusion> {
    this.hasRun = true;
    let beforeLastFixer: MemberResult[] | undefined;
    for (const written of this.pool.members) {
      const member = expandMember(written, this.context);
      if (member instanceof UnsetVariable) {
        this.setAside({ id: written.id, status: 'error', message: member.message });
        continue;
      }
      const execution = new AssuranceExecution(this.assurance, this.context, member);
      const { status, message, changedBy } = await execution.establish(turn);
      const result = { id: member.id, status, message };
      if (changedBy) beforeLastFixer = [...this.members];
      this.members.push(result);
      if (holds(result)) this.good.set(result, { member, execution });
      else this.setAside(result, execution.evidence);
    }
    // One member's fixer may have undone another.
    const { kind, message } = await this.recheckMembers(beforeLastFixer ?? []);
    const fixed = this.members.some(({ status }) => status === 'fixed');
    return {
      status: kind !== 'holds' ? kind : fixed ? 'fixed' : 'held',
      message,
      changedBy: beforeLastFixer && 'fixer',
      details: { members: this.members },
    };
  }

  async recheck(): Promise<Answer | undefined> {
    return this.hasRun ? this.recheckMembers(this.members) : undefined;
  }

  private async recheckMembers(among: MemberResult[]): Promise<Answer> {
    for (const [result, { execution }] of this.good) {
      if (!among.includes(result)) continue;
      const { kind, message } = (await execution.recheck()) ?? yes();
      if (kind === 'holds') continue;
      this.good.delete(result);
      this.setAside(Object.assign(result, { status: kind, message }), execution.evidence);
    }
    return this.tally();
  }

  async repeatFixer(): Promise<Answer | undefined> {
    const answers: (Answer | undefined)[] = [];
    for (const { member, execution } of this.good.values()) {
      const answer = await execution.repeatFixer();
      answers.push(answer && { ...answer, message: `for ${member.id}, ${answer.message}` });
    }
    return answers.find((answer) => answer?.kind !== 'holds') ?? answers[0];
  }

  private setAside(result: MemberResult, evidence?: Evidence): void {
    if (!this.members.includes(result)) this.members.push(result);
    this.evidence ??= evidence;
    const text = [
      `Set aside ${result.id} of the pool ${this.pool.name}: ${result.message}`,
      ...(evidence?.tail().slice(-3) ?? []).map((line) => `| ${line}`),
      ...(evidence?.shownPath ? [`Log: ${evidence.shownPath}`] : []),
    ].join('\n');
    this.context.workspace.emit({ type: 'notice', level: 'warning', text });
  }

  private tally(): Answer {
    const { members, min } = this.pool;
    const good = `${this.good.size} of ${count(members.length, 'member')} good`;
    return this.good.size >= min ? yes(good) : no(`${good}, and it needs ${min}`);
  }
}
