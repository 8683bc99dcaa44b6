import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { statsOf } from '../files/stats.js';
import type { Observations } from './observations.js';
import { fileStampOf, namesAt } from './record.js';

export interface ObservedChange {
  path: string;
  change: 'changed' | 'added' | 'removed';
}

/** What is no longer as the service saw it. Whatever it wrote itself is left out. */
export function changesIn({
  read,
  missing,
  found,
  listed,
  written,
}: Observations): ObservedChange[] {
  const changes = new Map<string, ObservedChange['change']>();
  for (const [path, state] of read) {
    const stats = statsOf(path);
    if (!stats) changes.set(path, 'removed');
    else if (!isDeepStrictEqual(fileStampOf(stats), state)) changes.set(path, 'changed');
  }
  // A socket is made by listening, which is no write that the observer sees.
  for (const path of missing) if (statsOf(path)?.isSocket() === false) changes.set(path, 'added');
  for (const path of found) if (!statsOf(path)) changes.set(path, 'removed');
  for (const [folder, names] of listed) {
    // A folder that the service makes is its own data, or a cache that other programs share.
    if (written.has(folder)) continue;
    const before = new Set(names);
    for (const name of namesAt(folder) ?? [])
      if (!before.delete(name)) changes.set(join(folder, name), 'added');
    for (const name of before) changes.set(join(folder, name), 'removed');
  }
  return [...changes].flatMap(([path, change]) => (written.has(path) ? [] : { path, change }));
}
