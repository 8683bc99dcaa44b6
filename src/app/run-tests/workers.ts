import { availableParallelism } from 'node:os';
import { withLocalBins } from '../../gate/environment.js';
import { expandMember } from '../../gate/members.js';
import type { Member, Variables } from '../../model/definitions.js';
import { UnsetVariable } from '../../model/expand.js';
import { Failure } from '../../model/failure.js';
import { leasingWorkers } from '../../suite/leasing-workers.js';
import type { Worker } from '../../suite/runner.js';
import type { SuitePlan } from './plan.js';
import type { TestRequest } from './request.js';
import type { Stage } from './stage.js';

export function workersFor({ suite, listing }: SuitePlan, { options }: TestRequest): number {
  if (options.recheck === 'each') return 1;
  return options.workers ?? suite.workers ?? listing.defaults.workers ?? availableParallelism();
}

export function workerStarter(
  { suite, runner }: SuitePlan,
  workers: number,
  stage: Stage,
): (index: number) => Worker {
  const { session, context } = stage;
  const env = withLocalBins(session.environment.variables, suite.cwd);
  const start = (index: number, member?: Member): Worker =>
    runner.startWorker(index, {
      ...env,
      ...workerVariables(index, workers),
      ...(member && { ASSURE_MEMBER: JSON.stringify(member) }),
    });
  if (suite.runner !== 'command' || suite.uses === undefined) return start;
  const lease = leasingWorkers({
    store: context.store,
    suite: suite.name,
    pool: suite.uses,
    members: membersOf(suite.uses, stage),
    onWait: (holders) => session.tell('info', `The suite ${suite.name} waits for ${holders}`),
    onHeld: (lost) => session.endWith(lost),
  });
  return (index) => lease((member) => start(index, member));
}

/** The good members: all of them, in a pool that has no check. */
export function membersOf(name: string, { gate, session }: Stage): Member[] {
  const pool = session.settings.pools.find((candidate) => candidate.name === name);
  const expand = (written: Member): Member => {
    const member = expandMember(written, session);
    if (!(member instanceof UnsetVariable)) return member;
    throw new Failure(
      'usage',
      `${written.id} of the pool ${name} cannot be used: ${member.message}.`,
      { place: pool?.place },
    );
  };
  return gate.goodMembersOf(name) ?? pool?.members.map(expand) ?? [];
}

function workerVariables(index: number, total: number): Variables {
  return {
    ASSURE_WORKER: String(index),
    ASSURE_WORKERS: String(total),
    CUCUMBER_WORKER_ID: String(index),
    // parallel_tests leaves the first empty, so that it uses the plain test database.
    TEST_ENV_NUMBER: index === 0 ? '' : String(index + 1),
  };
}
