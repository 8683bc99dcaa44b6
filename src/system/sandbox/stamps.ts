// How a sandbox knows that a file is still what it copied.
import { lstatSync, readFileSync, type Stats } from 'node:fs';
import { codeOf } from '../../model/failure.js';

/** For each path, its stamp in the original and in the mirror when the two were last the same. */
export type Stamps = Map<string, [original: string, mirror: string]>;

/** Empty for what is not there. */
export function stampOf(stats: Stats | undefined): string {
  return stats ? `${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : '';
}

export function linkStatsOf(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (isOutOfReach(error)) return undefined;
    throw error;
  }
}

/** It has gone meanwhile, or is another user's, as the data folder of a container often is. */
export function isOutOfReach(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'EACCES'].includes(codeOf(error) ?? '');
}

export function haveSameBytes(one: string, other: string): boolean {
  const [a, b] = [linkStatsOf(one), linkStatsOf(other)];
  if (!a || !b) return !a && !b;
  return (
    a.isFile() && b.isFile() && a.size === b.size && readFileSync(one).equals(readFileSync(other))
  );
}
