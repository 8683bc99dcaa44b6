import Module from 'node:module';
import { join } from 'node:path';
import { cacheFolderOf } from './folder.js';

/**
 * Turns on Node's compile cache, from Node 22.8, beside the package that holds `file`. It covers
 * all that this process loads from then on, and sets no variable for its children to inherit.
 */
export function enableCompileCache(file: string): void {
  // V8 does not count the branches of code that comes from a cache.
  if (process.env.NODE_V8_COVERAGE) return;
  const node = Module as { enableCompileCache?: (folder: string) => unknown };
  node.enableCompileCache?.(join(cacheFolderOf(file), 'node'));
}
