import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { isWithin, portablePath, readText } from './io.js';

/** The rules of each folder's .gitignore that has been read. */
export type Gitignores = Map<string, Ignore | undefined>;

/**
 * Asks each .gitignore from the file's folder up to the repository's; the nearest with a say decides.
 * `file` is absolute or from `root`, and may lie outside it.
 */
export function gitIgnores(
  file: string,
  isFolder: boolean,
  root: string,
  known: Gitignores,
): boolean {
  const path = resolve(root, file);
  for (let folder = dirname(path); ; folder = dirname(folder)) {
    if (!known.has(folder)) {
      const list = join(folder, '.gitignore');
      known.set(folder, existsSync(list) ? ignore().add(readText(list)) : undefined);
    }
    const rules = known.get(folder);
    const above = folder !== root && isWithin(root, folder);
    // A project that sits in an ignored folder is not itself ignored.
    if (above && rules?.ignores(`${portablePath(folder, root)}/`)) return false;
    const { ignored = false, unignored = false } =
      rules?.test(portablePath(folder, path) + (isFolder ? '/' : '')) ?? {};
    if (ignored || unignored) return ignored;
    const below = folder !== root && isWithin(folder, root);
    if (folder === dirname(folder) || (!below && existsSync(join(folder, '.git')))) return false;
  }
}
