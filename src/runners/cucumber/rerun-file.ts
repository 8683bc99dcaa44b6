import { existsSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { readText } from '../../system/files/io.js';

/** The paths in a file of cucumber-js's rerun formatter, such as `@rerun.txt`. */
export function pathsInRerunFile(typed: string, cwd: string): string[] | undefined {
  const path = resolve(cwd, typed);
  if (!/^@.*\.txt$/.test(basename(typed)) || !existsSync(path)) return undefined;
  return readText(path)
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
}
