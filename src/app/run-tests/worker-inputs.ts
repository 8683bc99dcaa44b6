import { expandMember } from '../../variables/members.js';
import type { Member } from '../../model/definitions.js';
import { UnsetVariable } from '../../model/expand.js';
import { Failure } from '../../model/failure.js';
import { goodMembersOf } from '../../nodes/pool/execution.js';
import type { GatedTestRun } from './gated-run.js';
import type { SuitePlan } from './suite-plan.js';

/** The members whose check holds: all of them, in a pool that has no check. */
export function goodMembers(name: string, { gate, session }: GatedTestRun): Member[] {
  const pool = session.settings.pools.find((candidate) => candidate.name === name);
  const expanded = (written: Member): Member => {
    const member = expandMember(written, session);
    if (!(member instanceof UnsetVariable)) return member;
    throw new Failure(
      'usage',
      `${written.id} of the pool ${name} cannot be used: ${member.message}.`,
      { place: pool?.place },
    );
  };
  return goodMembersOf(gate, name) ?? pool?.members.map(expanded) ?? [];
}

/** How many workers the pool of a suite that `uses` one can serve. */
export function membersForWorkers(pool: string, { suite }: SuitePlan, run: GatedTestRun): number {
  const { length } = goodMembers(pool, run);
  if (length > 0) return length;
  throw new Failure(
    'usage',
    `The suite "${suite.name}" uses the pool ${pool}, which has no members here.`,
    {
      place: suite.place,
      hint: 'Give it "members", or choose an environment that has them with --env.',
    },
  );
}
