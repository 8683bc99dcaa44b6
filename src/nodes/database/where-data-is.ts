import type { Entry } from '../../gate/executions.js';
import { DatabaseExecution } from './execution.js';

/** After a failure: a line for each copy of a database, with where to look at what the tests left in it. */
export function whereDataIs(entries: Entry[]): string[] {
  return entries
    .flatMap(({ execution }) =>
      execution instanceof DatabaseExecution && execution.shownAddress ? execution : [],
    )
    .sort((a, b) => a.label.localeCompare(b.label, 'en', { numeric: true }))
    .map(
      ({ label, shownAddress }) =>
        `The data of ${label} stays until the next run, at ${shownAddress}`,
    );
}
