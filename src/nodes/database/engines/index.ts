import type { ProbeContext, ProbeOf } from '../../../actions/probes/context.js';
import type { Answer } from '../../../model/answer.js';
import type { DatabaseEngine } from './engine.js';
import * as registry from './registry.js';

export type EngineName = keyof typeof registry;

export const engines: Record<EngineName, DatabaseEngine> = { ...registry };

export const engineNames = Object.keys(engines) as EngineName[];

/** What `server` may name. */
export const otherServers = engineNames.flatMap((name) =>
  Object.keys(engines[name].servers).slice(1),
);

/** `a://, b:// or c://`. */
export function schemesOf(names: EngineName[]): string {
  return names
    .map((name) => `${name}://`)
    .join(', ')
    .replace(/, (?=\S+$)/, ' or ');
}

/** Matches a whole URL of one of these engines. */
export function urlPatternOf(names: EngineName[]): RegExp {
  return new RegExp(`(?:${names.map((name) => engines[name].schemes.source).join('|')})://.*`);
}

export function engineOf(url: string): DatabaseEngine {
  const name = engineNames.find((one) => url.trim().search(urlPatternOf([one])) === 0);
  if (name) return engines[name];
  throw new Error(`the URL must start with ${schemesOf(engineNames)}`);
}

export function probeDatabase(probe: ProbeOf<'database'>, context: ProbeContext): Promise<Answer> {
  return engines[probe.engine as EngineName].probe(probe.url, context);
}
