import type { Suite } from '../model/definitions.js';
import type { Runner } from '../suite/runner.js';
import * as registry from './registry.js';

export const runners: Runner[] = Object.values(registry);

type ConfigOf<Registered> = Registered extends Runner<infer Config> ? Config : never;

/** The keys of a suite that are its runner's own. */
export type RunnerConfig = ConfigOf<(typeof registry)[keyof typeof registry]>;

export function runnerOf({ runner: name }: Suite): Runner {
  const runner = runners.find((candidate) => candidate.name === name);
  if (!runner) throw new Error(`There is no runner "${name}".`);
  return runner;
}
