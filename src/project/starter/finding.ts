import type { Config } from '../config-types.js';

/** What one of the project's files adds to a first config, and the words that say so. */
export interface Detected extends Pick<Config, 'assurances' | 'suites' | 'env' | 'envFile'> {
  note: string;
}
