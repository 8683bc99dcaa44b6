import { statSync } from 'node:fs';
import { join } from 'node:path';

/** The outermost `node_modules` that holds the file; for a checkout, the one beside `dist`. */
export function packagesFolderOf(file: string): string {
  return /^.*?[\\/]node_modules(?=[\\/])/.exec(file)?.[0] ?? join(file, '../../../node_modules');
}

/** Caches for an installed file are kept with the packages, so they are as trusted as those are. */
export function cacheFolderOf(file: string): string {
  return join(packagesFolderOf(file), '.cache', 'assure');
}

/** One for each installed file, purpose and version of Node. */
export function cachePath(file: string, purpose: string): string {
  // Not a cryptographic hash, whose library takes longer to load than this cache saves.
  let hash = 0;
  for (const char of file) hash = (Math.imul(hash, 31) + char.charCodeAt(0)) >>> 0;
  return join(cacheFolderOf(file), `${purpose}-${process.version}-${hash}`);
}

/** Changes whenever the file does. Empty if there is none. */
export function markOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats ? `${stats.size}:${stats.ino}:${stats.ctimeMs}` : '';
}
