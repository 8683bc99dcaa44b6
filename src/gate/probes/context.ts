import type { Probe, Variables } from '../../model/definitions.js';
import type { Log } from '../../system/log.js';

export interface ProbeContext {
  root: string;
  env: Variables;
  log: Log;
  signal: AbortSignal;
  timeoutMs: number;
}

export type ProbeOf<Kind extends Probe['kind']> = Extract<Probe, { kind: Kind }>;

/** Windows ignores the case of a variable's name. */
export function lookUp(env: Variables, name: string): string | undefined {
  if (Object.hasOwn(env, name)) return env[name];
  if (process.platform !== 'win32') return undefined;
  return Object.entries(env).find(([key]) => key.toUpperCase() === name.toUpperCase())?.[1];
}

/** The start of some text, on one line. It is masked first, so that the cut splits no secret. */
export function excerpt(text: string, { log }: ProbeContext): string {
  const line = log.masker
    .mask(text)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  return line.length > 120 ? `${line.slice(0, 120)}…` : line || 'nothing';
}
