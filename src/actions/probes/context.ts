import type { Probe, Variables } from '../../model/definitions.js';
import type { Log } from '../../system/logs/log.js';

export interface ProbeContext {
  root: string;
  environmentName?: string;
  worker?: number;
  env: Variables;
  log: Log;
  signal: AbortSignal;
  timeoutMs: number;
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
