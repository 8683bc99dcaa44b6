import type { GraphNode } from '../model/definitions.js';
import type { AssuranceStatus, TaskResult, TaskStatus } from '../model/results.js';
import { holds } from '../model/verdict.js';
import type { Evidence } from './evidence.js';

/** A node's result. A failure carries what a person needs next: the hint, and the log's end. */
export function nodeResult<Status extends AssuranceStatus | TaskStatus>(
  { name, needs, place, hint }: GraphNode,
  status: Status,
  message: string,
  durationMs: number,
  evidence?: Evidence,
): Omit<TaskResult, 'status'> & { status: Status } {
  const result = { name, status, durationMs: Math.round(durationMs), message, needs, ...place };
  if (holds(result) || status === 'blocked') return result;
  const tail = evidence?.tail();
  return { ...result, hint, log: evidence?.shownPath, tail: tail?.length ? tail : undefined };
}
