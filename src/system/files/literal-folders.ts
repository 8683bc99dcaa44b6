import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import picomatch from 'picomatch';
import { globSync } from 'tinyglobby';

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
    return existsSync(resolve(root, parent, name)) || existsBelow(root, parent, escaped)
      ? escaped
      : name;
  });
  return not + literal;
}

function existsBelow(root: string, parent: string, escaped: string): boolean {
  const { base, isGlob } = picomatch.scan(parent);
  if (!isGlob) return false;
  const ignore = ['**/node_modules', '**/.git'];
  const options = { cwd: resolve(root, base), onlyFiles: false, dot: true, ignore };
  return globSync(`**/${escaped}`, { ...options, expandDirectories: false }).length > 0;
}
