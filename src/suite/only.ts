// A `.only` leaves other tests out: a selection at a desk, and a mistake under CI.
import type { Outcome } from '../model/tests.js';
import { compareText, firstFew } from '../model/words.js';

/** The files in which the runner met a `.only`. Undefined if there are none. */
export function filesWithOnly(outcomes: Outcome[]): string[] | undefined {
  const files = new Set(outcomes.flatMap(({ hasOnly, file, id }) => (hasOnly ? (file ?? id) : [])));
  return files.size > 0 ? [...files].sort(compareText) : undefined;
}

export function onlyError(files: string[]): string {
  return `A .only in ${firstFew(files)} leaves other tests out, which fails a run under CI. Remove it; to run a part of the suite, give a path, --name or --tags.`;
}
