import type { GraphNode } from '../model/definitions.js';
import type { NodeResult } from '../model/results.js';
import { holds } from '../model/verdict.js';
import type { Evidence } from './evidence.js';
import type { Conclusion } from './execution.js';

/** A node's result. A failure carries what a person needs next: the hint, and the log's end. */
export function nodeResult(
  { name, needs, place, hint }: GraphNode,
  { status, message, details }: Conclusion,
  durationMs: number,
  evidence?: Evidence,
): NodeResult {
  const result = { name, status, durationMs: Math.round(durationMs), message, needs, ...place };
  if (holds(result) || status === 'blocked') return { ...result, ...details };
  const tail = evidence?.tail();
  const log = evidence?.shownPath;
  return { ...result, hint, log, tail: tail?.length ? tail : undefined, ...details };
}
