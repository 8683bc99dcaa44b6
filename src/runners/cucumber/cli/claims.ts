import type { IRunConfiguration } from '@cucumber/cucumber/api';
import { entryPath } from '../../../system/entry.js';
import type { ScenarioItem } from './listing.js';

/** Holds the tag expression of the scenarios that take a lock or a lease. */
export const claimingVariable = 'ASSURE_CUCUMBER_CLAIMING';

/** Holds the folder of the cucumber-js that is to get the hooks. */
export const homeVariable = 'ASSURE_CUCUMBER_HOME';

/** Adds the hooks that take locks and leases. Reports show hooks, so only the scenarios that need them get them. */
export function withClaims(
  options: IRunConfiguration,
  home: string,
  items: ScenarioItem[],
): IRunConfiguration {
  const tags = new Set(
    items.flatMap(({ test }) => test.tags.filter((tag) => /^@(lock|uses):/.test(tag))),
  );
  if (tags.size === 0) return options;
  process.env[claimingVariable] = [...tags]
    .map((tag) => tag.replace(/[\\()]/g, '\\$&'))
    .join(' or ');
  return withHooksFile(options, home);
}

export function withHooksFile(options: IRunConfiguration, home: string): IRunConfiguration {
  process.env[homeVariable] = home;
  const { support } = options;
  const requireModules = [entryPath('cucumber-hooks.cjs'), ...(support.requireModules ?? [])];
  return { ...options, support: { ...support, requireModules } };
}
