import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeWhole } from '../files/io.js';

/** The outermost `node_modules` that holds the file; for a checkout, the one beside `dist`. */
export function packagesFolderOf(file: string): string {
  return /^.*?[\\/]node_modules(?=[\\/])/.exec(file)?.[0] ?? join(file, '../../../node_modules');
}

/** Where compiled code for an installed file is kept: with the packages, so it is as trusted as they are. */
export function cachePath(file: string, purpose: string): string {
  // Not a cryptographic hash, whose library takes longer to load than this cache saves.
  let hash = 0;
  for (const char of file) hash = (Math.imul(hash, 31) + char.charCodeAt(0)) >>> 0;
  // Version 0.1's files end in .bin, so two versions in one workspace leave each other's alone.
  const name = `${purpose}-${process.version}-${hash}.cache`;
  return join(packagesFolderOf(file), '.cache/assure', name);
}

/**
 * V8 crashes on damaged code, so a cache is used only as it was left. A note of its size and time
 * costs less than a checksum, whose library takes longer to load than some caches save. `madeFrom`
 * are files that must not have changed either.
 */
export function writeCache(path: string, content: Buffer, madeFrom: string[] = []): void {
  try {
    writeWhole(path, content);
    // Or a power cut could leave the seal, and zeros for the content.
    writeFileSync(path, '', { flag: 'a', flush: true });
    writeWhole(`${path}.seal`, sealOf([path, ...madeFrom]));
  } catch {
    // Where node_modules is read-only, every start is a cold one.
  }
}

/** Undefined if the cache is missing, stale or damaged. */
export function readCache(path: string, madeFrom: string[] = []): Buffer | undefined {
  try {
    const isIntact = readFileSync(`${path}.seal`, 'utf8') === sealOf([path, ...madeFrom]);
    return isIntact ? readFileSync(path) : undefined;
  } catch {
    return undefined;
  }
}

function sealOf(files: string[]): string {
  return files.map(markOf).join(' ');
}

/** Changes whenever the file does. Empty if there is none, or it cannot be seen. */
export function markOf(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? `${stats.size}:${stats.ino}:${stats.ctimeMs}` : '';
  } catch {
    return '';
  }
}
