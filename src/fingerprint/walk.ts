import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { entriesOf } from '../system/files/walk.js';
import { statsOf } from '../system/files/stats.js';

const neverEntered = new Set(['node_modules', '.git', '.assure']);

/** The files under `folder`, both named from `root` with forward slashes. Links are followed. */
export function walk(
  root: string,
  folder: string,
  skips?: (file: string, isFolder: boolean) => boolean,
): string[] {
  const files: string[] = [];
  const enter = (at: string, links: string[]): void => {
    for (const entry of entriesOf(resolve(root, at))) {
      const file = at === '' ? entry.name : `${at}/${entry.name}`;
      const isLink = entry.isSymbolicLink();
      const isFolder = isLink ? !!statsOf(resolve(root, file))?.isDirectory() : entry.isDirectory();
      if (neverEntered.has(entry.name) || skips?.(file, isFolder)) continue;
      if (!isFolder) files.push(file);
      else {
        const target = isLink ? realpathSync(resolve(root, file)) : undefined;
        // A link may lead back to a folder above it.
        if (target === undefined) enter(file, links);
        else if (!links.includes(target)) enter(file, [...links, target]);
      }
    }
  };
  enter(folder, [root]);
  return files;
}
