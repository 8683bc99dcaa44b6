import { realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { RunOptions, TestOptions } from './options.js';

/** What the command line names for assure to write or read. Like the project's root, these are real paths. */
export function namedPaths(options: RunOptions & TestOptions): {
  files: string[];
  results?: string;
} {
  const { cwd = '.', junit, html, receipt, timings, results } = options;
  const real = (path: string): string => realPathOf(resolve(cwd, path));
  return {
    files: [junit, html, receipt, timings].flatMap((file) => (file ? real(file) : [])),
    results: results ? real(results) : undefined,
  };
}

/** It need not exist yet. */
function realPathOf(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path === dirname(path) ? path : join(realPathOf(dirname(path)), basename(path));
  }
}
