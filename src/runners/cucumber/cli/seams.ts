// The two modules through which cucumber-js 9 to 13 is steered. Should either move, it never reports
// in, or runs a scenario that was not asked for, and the suite fails.
import type * as Api from '@cucumber/cucumber/api';
import { requireIn } from '../../steered/inside/plugins.js';
import type { GherkinPickle } from '../syntax.js';

interface PickleFilter {
  matches: (this: PickleFilter, candidate: GherkinPickle) => boolean;
}

export type RunCucumber = (
  options: Api.IRunConfiguration,
  environment: Api.IRunEnvironment,
  onMessage?: Parameters<typeof Api.runCucumber>[2],
) => Promise<Api.IRunResult>;

export function apiIn(home: string): typeof Api {
  return requireIn(home)('./lib/api/index.js') as typeof Api;
}

/** Has the command call `replace`'s function in place of `runCucumber`. */
export function aroundRun(home: string, replace: (original: RunCucumber) => RunCucumber): void {
  apiIn(home);
  const running = requireIn(home)('./lib/api/run_cucumber.js') as { runCucumber: RunCucumber };
  running.runCucumber = replace(running.runCucumber);
}

/** Asks `keeps` of each scenario that the user's own paths, tags and names select. */
export function narrowScenarios(home: string, keeps: (candidate: GherkinPickle) => boolean): void {
  const { prototype } = (
    requireIn(home)('./lib/pickle_filter.js') as { default: { prototype: PickleFilter } }
  ).default;
  const { matches } = prototype;
  prototype.matches = function (candidate): boolean {
    return matches.call(this, candidate) && keeps(candidate);
  };
}
