import type { GraphNode } from '../model/definitions.js';
import type { AssuranceStatus, TaskResult, TaskStatus } from '../model/results.js';
import { holds } from '../model/verdict.js';
import type { Log } from '../system/log.js';

/** A node's result. A failure carries what a person needs next: the hint, and the log's end. */
export function nodeResult<Status extends AssuranceStatus | TaskStatus>(
  { name, needs, place, hint }: GraphNode,
  status: Status,
  message: string,
  durationMs: number,
  log?: Log,
): Omit<TaskResult, 'status'> & { status: Status } {
  const result = { name, status, durationMs: Math.round(durationMs), message, needs, ...place };
  if (holds(result) || status === 'blocked') return result;
  const tail = log?.tail();
  return { ...result, hint, log: log?.shownPath, tail: tail?.length ? tail : undefined };
}
