import { randomBytes } from 'node:crypto';
import { Failure } from '../../model/failure.js';
import { differingNames, type JobTraits } from '../../model/origin.js';
import type { Outcome } from '../../model/tests.js';
import { passes } from '../../model/verdict.js';
import { digest } from '../../system/files/digest.js';
import type { QueuePlan } from './plan.js';
import { Round, RoundGone, type QueueClient } from './round.js';
import { claimRun, formatVersion, roundsKey, runKey } from './scripts.js';

/** One suite of one run. */
export interface QueueRun {
  /** Its name in Redis. */
  key: string;
  /** Its name for people. */
  label: string;
  plan: QueuePlan;
  job: JobTraits;
}

export interface JoinedRound {
  round: Round;
  /** `first` and `rerun` mean that this machine published the round, and must queue its groups. */
  as: 'first' | 'rerun' | 'joiner';
}

/**
 * An id belongs to the first job that uses it. Any other job gets a run of its own, and `difference`
 * says in words what sets it apart.
 */
export async function runOfJob(
  { connection }: QueueClient,
  run: QueueRun,
): Promise<QueueRun & { difference?: string }> {
  const job = JSON.stringify(Object.fromEntries(Object.entries(run.job).sort()));
  const owner = await connection.script(claimRun, [roundsKey, runKey(run.key)], [job, run.key]);
  const difference = differingNames(JSON.parse(owner as string) as JobTraits, run.job);
  return difference ? { ...run, key: digest(run.key + job, 24), difference } : run;
}

/**
 * Enters the run's round, publishing one if there is none or the last has ended red. A machine that
 * comes back after Redis lost its data brings the results it has `known`, and starts no rerun.
 */
export async function enterRun(
  client: QueueClient,
  run: QueueRun,
  known?: Outcome[],
): Promise<JoinedRound> {
  for (let mayRerun = known === undefined; ; mayRerun = false) {
    const current = await currentRound(client, run);
    let kept: Outcome[] | undefined = known ?? [];
    try {
      if (current) kept = mayRerun ? await keptForRerun(current, run.plan) : undefined;
      if (current && !kept) {
        await current.enter(known ?? []);
        return { round: current, as: 'joiner' };
      }
    } catch (error) {
      // A Redis that evicts keys may keep the run and lose its round.
      if (!(error instanceof RoundGone)) throw error;
    }
    const round = new Round(client, run.key, randomBytes(6).toString('hex'));
    if (await round.publish(current?.id, run.plan, kept ?? known ?? [])) {
      return { round, as: current && mayRerun ? 'rerun' : 'first' };
    }
  }
}

async function currentRound(
  client: QueueClient,
  { key, label, plan }: QueueRun,
): Promise<Round | undefined> {
  const redis = client.connection.client;
  const [version, fingerprint, id] = await redis.hmget(runKey(key), 'version', 'plan', 'round');
  if (!id) return undefined;
  if (version !== formatVersion) {
    throw new Failure('usage', `${label} was started by another version of assure`, {
      hint: 'Install the same version on every machine, or pass a new --run-id.',
    });
  }
  if (fingerprint !== plan.fingerprint) {
    const ids = JSON.parse((await redis.hget(runKey(key), 'ids')) ?? '[]') as string[];
    throw new Failure('usage', `${label} has a different plan: ${plan.differenceFrom(ids)}`, {
      hint: 'Give every machine the same commit and selection, or pass a new --run-id.',
    });
  }
  return new Round(client, key, id);
}

/** Undefined unless the round is red and over: all is settled, or all its machines have gone. */
async function keptForRerun(round: Round, plan: QueuePlan): Promise<Outcome[] | undefined> {
  const { settled, machines } = await round.progress();
  if (settled < plan.tests.length && machines > 0) return undefined;
  await round.writeOffLost('run-again');
  const [outcomes, errors] = await Promise.all([round.outcomes(), round.errors()]);
  if (outcomes.every(passes) && errors.length === 0) return undefined;
  return plan.keptAfter({ outcomes, errors });
}
