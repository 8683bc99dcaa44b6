import { realpathSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import type { CommandSuite } from './config.js';
import { unconstrained, type PlannedTest } from '../../model/tests.js';
import { compareText } from '../../model/words.js';
import { portablePath } from '../../system/files/io.js';
import { findFiles } from '../../suite/find-files.js';
import type { Listing, Selection } from '../../suite/listing.js';
import { matchesUntagged } from '../../suite/select.js';

/** One test for each file that the suite's globs match. */
export function fileTests(suite: CommandSuite, root: string): PlannedTest[] {
  return findFiles(suite.config.files ?? [], suite.cwd)
    .map((file) => portablePath(root, resolve(suite.cwd, file)))
    .sort(compareText)
    .map((file) => ({ ...unconstrained, id: file, key: file, name: file, file }));
}

/** One test for each part that the runner cuts for itself. */
export function partTests(suite: CommandSuite, parts: number): PlannedTest[] {
  return Array.from({ length: parts }, (_, index) =>
    namedTest(`${suite.name} ${index + 1}/${parts}`),
  );
}

export function namedTest(name: string): PlannedTest {
  return { ...unconstrained, id: name, key: name, name };
}

/** Paths select files and folders. `--tags` takes every test as untagged, and with no path `--name` matches none. */
export function listingOf(tests: PlannedTest[], selection: Selection, root: string): Listing {
  const matches = selection.paths.map(({ typed, path }) => {
    const spellings = [path, withoutLinks(path)].map((spelling) => resolve(spelling) + sep);
    const within = ({ file }: PlannedTest): boolean =>
      file !== undefined &&
      spellings.some((spelling) => (resolve(root, file) + sep).startsWith(spelling));
    return { typed, tests: tests.filter(within) };
  });
  const byPath = new Set(matches.flatMap((match) => match.tests));
  const everything = matches.length + selection.names.length === 0;
  const allowed = matchesUntagged(selection.tags) ? tests : [];
  return {
    tests,
    selected: allowed.filter((test) => everything || byPath.has(test)).map(({ id }) => id),
    excluded: [],
    matchedPaths: matches.filter((match) => match.tests.length > 0).map(({ typed }) => typed),
    defaults: {},
  };
}

function withoutLinks(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

/** A file as the command gets it: relative to its folder, and never mistaken for an option. */
export function argumentFor(file: string, root: string, cwd: string): string {
  const path = portablePath(cwd, resolve(root, file));
  return /^[-+@]/.test(path) ? `./${path}` : path;
}
