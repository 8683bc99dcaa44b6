import type { Entry } from '../../gate/executions.js';
import { DatabaseExecution } from './execution.js';

/** After a failure: where to look at what the tests left in each copy of a database, and what its server lacked. */
export function whereDataIs(entries: Entry[]): string[] {
  const notes = entries
    .toSorted((a, b) => (a.copy.worker ?? 0) - (b.copy.worker ?? 0))
    .flatMap(({ execution }) =>
      execution instanceof DatabaseExecution ? execution.notesOnFailure : [],
    );
  return [...new Set(notes)];
}
