// What an idle worker does next. Nothing here waits or changes anything.
import { claimsAnything } from '../claims.js';
import type { Backlog } from './backlog.js';
import { firstIdOf, type Job } from './job.js';

/** The scheduler's state at the moment of one choice. */
export interface SchedulerView {
  /** Side scenarios whose event has been triggered, and that no worker has taken. */
  triggeredSides: number;
  exclusiveRunning: boolean;
  busyWorkers: number;
  idleWorkers: number;
  /** Jobs that hold their locks and leases, oldest first. */
  ready: Job[];
  /** Claims that the store may grant at any moment. */
  unansweredClaims: number;
  /** Whether a job that wants the same locks and leases is ahead of this one. */
  isBehindItsLike(job: Job): boolean;
  backlog: Pick<Backlog, 'first' | 'all'>;
  /** The user's code has a rule for what may run together. */
  hasRule: boolean;
}

export type NextWork =
  | { kind: 'wait' }
  | { kind: 'run-side' }
  | { kind: 'run-job'; job: Job }
  /** The job must get its locks and leases first. The worker stays idle. */
  | { kind: 'claim'; job: Job }
  /** Ask the user's rule which of these may start, and choose again with its answer. */
  | { kind: 'ask-rule'; candidates: Job[] };

/** `ruling` is the answer to an earlier `ask-rule` for the same view: the id that may start, or none. */
export function nextWork(view: SchedulerView, ruling?: { allowed?: string }): NextWork {
  // Side scenarios come first: the scenario that triggered them holds a worker until they end.
  if (view.triggeredSides > 0) return { kind: 'run-side' };
  if (mustLetExclusiveRun(view)) return { kind: 'wait' };
  const candidates = candidatesOf(view);
  if (view.hasRule && !ruling && candidates.length > 0) return { kind: 'ask-rule', candidates };
  const job = ruling ? allowedBy(ruling, candidates, view) : candidates[0];
  if (!job) return { kind: 'wait' };
  return { kind: claimsAnything(job) && !view.ready.includes(job) ? 'claim' : 'run-job', job };
}

/** An exclusive job that already holds locks would keep them for ever if others kept starting. */
function mustLetExclusiveRun({ exclusiveRunning, busyWorkers, ready }: SchedulerView): boolean {
  return exclusiveRunning || (busyWorkers > 0 && ready.some((job) => job.exclusive));
}

/** Best first. Jobs that hold locks lead, since other runs may be waiting for those. */
function candidatesOf(view: SchedulerView): Job[] {
  const { ready, backlog } = view;
  // A worker is kept for each unanswered claim, so that a granted lock is used at once.
  if (view.idleWorkers <= view.unansweredClaims) return ready;
  const mayStart = (job: Job): boolean =>
    !view.isBehindItsLike(job) && (view.busyWorkers === 0 || !job.exclusive);
  if (view.hasRule) return [...ready, ...backlog.all(mayStart)];
  const first = backlog.first(mayStart);
  return first ? [...ready, first] : ready;
}

/** A rule that allows nothing while nothing runs is overruled, or the suite would never end. */
function allowedBy(
  { allowed }: { allowed?: string },
  candidates: Job[],
  { busyWorkers }: SchedulerView,
): Job | undefined {
  const job = candidates.find((candidate) => firstIdOf(candidate) === allowed);
  return job ?? (busyWorkers === 0 ? candidates[0] : undefined);
}
