import type { Suite } from '../../model/definitions.js';

export interface CucumberSuiteConfig {
  runner: 'cucumber';
  /** The project's own command, which starts cucumber-js once. By default, assure's own workers run the suite. */
  command?: string;
  /** Profiles of the project's Cucumber config. */
  profile?: string | string[];
  /** Further arguments for cucumber-js. */
  args?: string[];
}

export type CucumberSuite = Suite<CucumberSuiteConfig>;
