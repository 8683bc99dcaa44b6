import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { portablePath, readText } from './io.js';

/** The rules of each folder's .gitignore that has been read. */
export type Gitignores = Map<string, Ignore | undefined>;

/** Asks each .gitignore from the file's folder up to the repository's; the nearest with a say decides. */
export function gitIgnores(
  path: string,
  isFolder: boolean,
  root: string,
  known: Gitignores,
): boolean {
  for (let folder = dirname(path); ; folder = dirname(folder)) {
    if (!known.has(folder)) {
      const file = join(folder, '.gitignore');
      known.set(folder, existsSync(file) ? ignore().add(readText(file)) : undefined);
    }
    const rules = known.get(folder);
    const above = folder.length < root.length;
    // A project that sits in an ignored folder is not itself ignored.
    if (above && rules?.ignores(`${portablePath(folder, root)}/`)) return false;
    const { ignored = false, unignored = false } =
      rules?.test(portablePath(folder, path) + (isFolder ? '/' : '')) ?? {};
    if (ignored || unignored) return ignored;
    if (
      folder === dirname(folder) ||
      (folder.length <= root.length && existsSync(join(folder, '.git')))
    )
      return false;
  }
}
