import { resolve } from 'node:path';
import picomatch from 'picomatch';
import type { Suite } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import type { PlannedTest } from '../model/tests.js';
import { portablePath } from '../system/files/io.js';
import { findFiles } from './find-files.js';
import type { Listing } from './listing.js';

/** Makes the tests of each list of the suite's `together` one serial group, in the order of its globs. */
export function withFilesTogether(listing: Listing, suite: Suite, root: string): Listing {
  let { tests } = listing;
  if (!suite.together || listing.failure) return listing;
  const listed = [...new Set(tests.flatMap(({ file }) => file ?? []))];
  const matching = (glob: string): string[] => {
    const found = findFiles([glob], suite.cwd).map((file) =>
      portablePath(root, resolve(suite.cwd, file)),
    );
    const onDisk = new Set(found);
    // A script may have built the tests in its sandbox alone.
    const matches = picomatch(glob);
    const own = listed.filter(
      (file) => onDisk.has(file) || matches(portablePath(suite.cwd, resolve(root, file))),
    );
    if (own.length + found.length > 0) return own.sort();
    // A mistyped glob would leave files apart in silence.
    throw new Failure('usage', `Suite "${suite.name}": in "together", nothing matches "${glob}".`, {
      place: suite.place,
      hint: `Correct the entry, or remove it. Patterns are relative to ${suite.cwd}.`,
    });
  };
  for (const [index, globs] of suite.together.entries()) {
    const files = new Set<string>();
    for (const glob of globs)
      for (const file of matching(glob.replace(/^!/, '')))
        files[glob.startsWith('!') ? 'delete' : 'add'](file);
    tests = tied(tests, new Map([...files].map((file, rank) => [file, rank])), `together ${index}`);
  }
  return { ...listing, tests };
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
