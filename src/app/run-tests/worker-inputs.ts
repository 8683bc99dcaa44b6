import { expandMember } from '../../gate/members.js';
import type { Member, Suite, Variables } from '../../model/definitions.js';
import { UnsetVariable } from '../../model/expand.js';
import { Failure } from '../../model/failure.js';
import type { Session } from '../session.js';
import { suiteEnvironment } from '../suite-environment.js';
import type { GatedTestRun } from './context.js';

/** Gives the whole environment of each of a suite's workers. */
export function workerEnvironment(
  suite: Suite,
  workers: number,
  session: Session,
): (index: number) => Variables {
  const env = suiteEnvironment(suite, session.environment);
  return (index) => ({
    ...env,
    ASSURE_WORKER: String(index),
    ASSURE_WORKERS: String(workers),
    // parallel_tests leaves the first empty, so that it uses the plain test database.
    TEST_ENV_NUMBER: index === 0 ? '' : String(index + 1),
  });
}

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
  return gate.goodMembersOf(name) ?? pool?.members.map(expanded) ?? [];
}
