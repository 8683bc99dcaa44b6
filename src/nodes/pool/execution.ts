import { no, yes, type Answer } from '../../model/answer.js';
import type { Assurance, Member, Pool, Variables } from '../../model/definitions.js';
import { UnsetVariable } from '../../model/expand.js';
import type { MemberResult } from '../../model/results.js';
import { holds } from '../../model/verdict.js';
import { count } from '../../model/words.js';
import type { GateContext } from '../context.js';
import type { Established } from '../../gate/established.js';
import type { Evidence } from '../../gate/evidence.js';
import { LifeCycle, type Permission } from '../life-cycle.js';
import { expandMember } from '../../variables/members.js';

/** Takes each member of a pool through the life cycle. The pool holds if enough of them do. */
export class PoolLifeCycle {
  readonly members: MemberResult[] = [];
  /** That of the first bad member. */
  evidence?: Evidence;
  private readonly good = new Map<MemberResult, { member: Member; cycle: LifeCycle }>();

  constructor(
    private readonly assurance: Assurance,
    private readonly pool: Pool,
    private readonly context: GateContext,
  ) {}

  get goodMembers(): Member[] {
    return [...this.good.values()].map(({ member }) => member);
  }

  get provided(): Variables {
    const entries = [...this.good.values()].flatMap(({ cycle }) => Object.entries(cycle.provided));
    return Object.fromEntries(entries);
  }

  async establish(permission: Permission): Promise<Established> {
    let disturbed = false;
    let beforeLastFixer: MemberResult[] = [];
    for (const written of this.pool.members) {
      const member = expandMember(written, this.context);
      if (member instanceof UnsetVariable) {
        this.setAside({ id: written.id, status: 'error', message: member.message });
        continue;
      }
      const variables = { ASSURE_MEMBER: JSON.stringify(member) };
      const cycle = new LifeCycle(this.assurance, this.context, {
        member: { id: member.id, variables },
      });
      const { status, message, ...effects } = await cycle.establish(permission);
      const result = { id: member.id, status, message };
      disturbed ||= effects.disturbed;
      if (effects.disturbed) beforeLastFixer = [...this.members];
      this.members.push(result);
      if (holds(result)) this.good.set(result, { member, cycle });
      else this.setAside(result, cycle.evidence);
    }
    // One member's fixer may have undone another.
    const { kind, message } = await this.recheck(beforeLastFixer);
    const fixed = this.members.some(({ status }) => status === 'fixed');
    return { status: kind !== 'holds' ? kind : fixed ? 'fixed' : 'held', message, disturbed };
  }

  async recheck(among: MemberResult[] = this.members): Promise<Answer> {
    for (const [result, { cycle }] of this.good) {
      if (!among.includes(result)) continue;
      const { kind, message } = await cycle.recheck();
      if (kind === 'holds') continue;
      this.good.delete(result);
      this.setAside(Object.assign(result, { status: kind, message }), cycle.evidence);
    }
    return this.tally();
  }

  async repeatFixer(): Promise<Answer | undefined> {
    const answers: (Answer | undefined)[] = [];
    for (const { member, cycle } of this.good.values()) {
      const answer = await cycle.repeatFixer();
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
