import { readFileSync, statSync } from 'node:fs';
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
  return join(packagesFolderOf(file), '.cache/assure', `${purpose}-${process.version}-${hash}.bin`);
}

/**
 * V8 crashes on damaged code, so a cache file holds its content twice. To compare the copies takes
 * less time than to load a library for checksums.
 */
export function writeCache(path: string, content: Buffer): void {
  try {
    writeWhole(path, Buffer.concat([content, content]));
  } catch {
    // Where node_modules is read-only, every start is a cold one.
  }
}

/** Undefined if the cache is missing or damaged. */
export function readCache(path: string): Buffer | undefined {
  try {
    const bytes = readFileSync(path);
    const content = bytes.subarray(0, bytes.length >> 1);
    return content.equals(bytes.subarray(content.length)) ? content : undefined;
  } catch {
    return undefined;
  }
}

/** Changes whenever the file does. Empty if there is none. */
export function markOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats ? `${stats.size}:${stats.ino}:${stats.ctimeMs}` : '';
}
