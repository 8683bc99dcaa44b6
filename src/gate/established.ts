import type { Answer } from '../model/answer.js';
import type { AssuranceStatus } from '../model/results.js';
import type { Evidence } from './evidence.js';

/** How an assurance's life cycle ended. */
export interface Established {
  status: AssuranceStatus;
  message: string;
  /** A fixer ran, here or in a run that this one waited for, and may have undone others. */
  disturbed: boolean;
  /** Set if there is more to show than what the check printed. */
  evidence?: Evidence;
}

export function unfixed({ kind, message }: Answer, disturbed: boolean = false): Established {
  return { status: kind === 'holds' ? 'held' : kind, message, disturbed };
}

/** The same, when a fixer has run. */
export interface Fixed extends Established {
  /** A sentence for other runs that waited, if the fixer failed or did not help. */
  problem?: string;
}
