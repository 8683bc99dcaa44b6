// The entries of `inputs` and `outputs`: files, folders and globs, with `!` to exclude.
import { resolve } from 'node:path';
import picomatch from 'picomatch';
import { portablePath } from '../system/files/io.js';
import { literalFolders } from '../system/files/literal-folders.js';
import { statsOf } from '../system/files/stats.js';
import { walk } from './walk.js';

export interface Matched {
  files: string[];
  /** The entries that match no file. */
  unmatched: string[];
}

export function matchFiles(root: string, entries: string[]): Matched {
  const isExcluded = anyOf(root, exclusionsIn(entries));
  const found = entries
    .filter((entry) => !entry.startsWith('!'))
    .map((entry) => ({ entry, files: filesOf(root, entry) }));
  return {
    files: found.flatMap(({ files }) => files).filter((file) => !isExcluded(file)),
    unmatched: found.filter(({ files }) => files.length === 0).map(({ entry }) => entry),
  };
}

export function exclusionsIn(entries: string[]): string[] {
  return entries.flatMap((entry) => (entry.startsWith('!') ? entry.slice(1) : []));
}

/** Whether a file is one of these or in a folder that is, and none of those with a `!`. */
export function matcherOf(root: string, entries: string[]): (file: string) => boolean {
  const included = entries.filter((entry) => !entry.startsWith('!'));
  const [isIncluded, isExcluded] = [anyOf(root, included), anyOf(root, exclusionsIn(entries))];
  return (file) => isIncluded(file) && !isExcluded(file);
}

function anyOf(root: string, entries: string[]): (file: string) => boolean {
  if (entries.length === 0) return () => false;
  const paths = entries.map((entry) => normalised(root, entry));
  // The flag lets `*` match a line break in a name.
  const isMatch = picomatch(
    paths
      .map((path) => literalFolders(path, root))
      .flatMap((glob) => (glob === '' ? '**' : [glob, `${glob}/**`])),
    { dot: true, flags: 's' },
  );
  return (file) => isMatch(file) || paths.some((path) => `${file}/`.startsWith(`${path}/`));
}

/** From the root, with forward slashes. It is '' for the root itself. */
export function normalised(root: string, entry: string): string {
  return portablePath(root, resolve(root, entry));
}

function filesOf(root: string, entry: string): string[] {
  const path = normalised(root, entry);
  // Tried as a name first: `app/[id]` is a folder in many frameworks, and also a glob.
  const stats = statsOf(resolve(root, path));
  if (stats) return stats.isDirectory() ? walk(root, path) : [path];
  const { base, glob, isGlob } = picomatch.scan(literalFolders(path, root), { unescape: true });
  if (!isGlob) return [];
  const matches = anyOf(root, [path]);
  // For such as `*.json` there is no need to go into every folder.
  const goesDown = glob.includes('**') || glob.includes('/');
  return walk(root, base, (file, isFolder) => !(isFolder && goesDown) && !matches(file));
}
