import type { Answer } from '../../model/answer.js';
import type { Probe, Variables } from '../../model/definitions.js';
import type { Log } from '../../system/logs/log.js';

export interface ProbeContext {
  root: string;
  env: Variables;
  log: Log;
  signal: AbortSignal;
  timeoutMs: number;
  probes?: NodeProbes;
}

/** The probes that need what only a kind of node knows: the database engines, or a service's log. */
export interface NodeProbes {
  database: (probe: ProbeOf<'database'>, context: ProbeContext) => Promise<Answer>;
  log?: (probe: ProbeOf<'log'>) => Answer;
}

export type ProbeOf<Kind extends Probe['kind']> = Extract<Probe, { kind: Kind }>;

/** The start of some text, on one line. It is masked first, so that the cut splits no secret. */
export function excerpt(text: string, { log }: ProbeContext): string {
  const line = log.masker
    .mask(text)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  return line.length > 120 ? `${line.slice(0, 120)}…` : line || 'nothing';
}
