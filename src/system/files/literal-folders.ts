import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { entriesOf } from './walk.js';

/** One name, between slashes or in braces, that has a bracket or a parenthesis and no wildcard. */
const bracketed = /(?<=^|[/{,])[^/{,}*?\\]*[([][^/{,}*?\\]*(?=[/,}]|$)/g;

/**
 * Escapes the names in a glob that exist on disk, such as Next's `(shop)` and `[id]`, which would
 * otherwise be read as a group and a class of letters.
 */
export function literalFolders(pattern: string, root: string): string {
  const [, not = '', glob = ''] = /^(!(?!\())?(.*)$/s.exec(pattern) ?? [];
  const literal = glob.replace(bracketed, (name, at: number) => {
    const escaped = name.replace(/[()[\]+@!|]/g, '\\$&');
    const parent = glob.slice(0, glob.lastIndexOf('/', at) + 1);
    return existsSync(resolve(root, parent, name)) || existsBelow(root, parent, name)
      ? escaped
      : name;
  });
  return not + literal;
}

/** For a parent that is itself a glob: whether the name is anywhere below its fixed part. */
function existsBelow(root: string, parent: string, name: string): boolean {
  const fixed = parent.replace(/[^/]*[*?{].*/s, '');
  const folders = fixed === parent ? [] : [resolve(root, fixed)];
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      if (entry.name === name) return true;
      if (entry.isDirectory() && !['node_modules', '.git'].includes(entry.name))
        folders.push(join(folder, entry.name));
    }
  }
  return false;
}
