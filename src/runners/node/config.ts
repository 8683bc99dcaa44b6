import type { SteeredConfig } from '../steered/config.js';

export interface NodeSuiteConfig extends SteeredConfig<'node'> {
  /** Globs of the test files. By default, those that `node --test` finds. */
  files?: string[];
}
