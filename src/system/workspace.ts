import type { Emit } from '../model/events.js';
import type { Masker } from './logs/masker.js';
import type { StateFolder } from './files/state-folder.js';

/** What every part of a run shares. */
export interface Workspace {
  /** The project root, absolute. */
  root: string;
  /** The config's `strict`: an entry of `inputs` that matches nothing is refused. */
  strict: boolean;
  state: StateFolder;
  masker: Masker;
  emit: Emit;
  /** Aborted when the run must end; its reason is what to throw. */
  signal: AbortSignal;
}
