import type { Suite } from '../../model/definitions.js';

export interface CucumberSuiteConfig {
  runner: 'cucumber';
  /** Profiles of the project's Cucumber config. */
  profile?: string | string[];
  /** Further arguments for cucumber-js. */
  args?: string[];
}

export type CucumberSuite = Suite<CucumberSuiteConfig>;
