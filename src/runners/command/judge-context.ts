import type { Estimate } from '../../suite/estimate.js';
import type { RunnerTraits } from './known-runners.js';
import type { Locator } from './locate.js';
import type { Template } from './template.js';

/** What is known of a suite before its command runs. */
export interface JudgeContext {
  locator: Locator;
  estimate: Estimate;
  traits: RunnerTraits;
  mode: Template['mode'];
  root: string;
  cwd: string;
  /** For what the user should mend in the command. Each topic is told once. */
  warn(topic: string, text: string): void;
}
