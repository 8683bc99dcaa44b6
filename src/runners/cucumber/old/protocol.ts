// What assure and cucumber-old.main.ts tell each other.
import type { InspectorRequest } from '../../../system/debugging.js';

/** The one message that starts cucumber-js's own command. */
export interface CliOrder {
  /** Absolute: the script of the command. */
  bin: string;
  args: string[];
  inspector?: InspectorRequest;
}

/** A first scenario has started, or the run has ended. */
export type News = 'started' | 'ended';
