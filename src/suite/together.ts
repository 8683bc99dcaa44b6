import { resolve } from 'node:path';
import type { Suite } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import type { PlannedTest } from '../model/tests.js';
import { portablePath } from '../system/files/io.js';
import { findFiles } from './find-files.js';
import type { Listing } from './listing.js';

/** Makes the tests of each list of the suite's `together` one serial group, in the order of its globs. */
export function withFilesTogether(listing: Listing, suite: Suite, root: string): Listing {
  let { tests } = listing;
  for (const [index, globs] of (suite.together ?? []).entries()) {
    const matched = new Set(findFiles(globs, suite.cwd));
    const files = globs.flatMap((glob) => (glob.startsWith('!') ? [] : filesOf(glob, suite)));
    const ranks = new Map(
      [...new Set(files.filter((file) => matched.has(file)))].map((file, rank) => [
        portablePath(root, resolve(suite.cwd, file)),
        rank,
      ]),
    );
    tests = tied(tests, ranks, `together ${index}`);
  }
  return { ...listing, tests };
}

/** A glob that matches nothing would leave files apart in silence. */
function filesOf(glob: string, { name, cwd, place }: Suite): string[] {
  const files = findFiles([glob], cwd).sort();
  if (files.length > 0) return files;
  throw new Failure('usage', `Suite "${name}": in "together", nothing matches "${glob}".`, {
    place,
    hint: `Correct the entry, or remove it. Patterns are relative to ${cwd}.`,
  });
}

function tied(tests: PlannedTest[], ranks: Map<string, number>, serial: string): PlannedTest[] {
  const rankOf = ({ file = '' }: PlannedTest): number => ranks.get(file) ?? -1;
  const members = tests.filter((test) => rankOf(test) >= 0);
  // Lists that share a file become one group.
  const joined = new Set(members.flatMap((test) => test.serial ?? []));
  members.sort((a, b) => rankOf(a) - rankOf(b));
  let next = 0;
  return tests.map((test) => {
    if (rankOf(test) >= 0) return { ...(members[next++] ?? test), serial, together: undefined };
    return test.serial !== undefined && joined.has(test.serial) ? { ...test, serial } : test;
  });
}
