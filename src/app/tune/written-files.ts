// Finds what a run wrote in the project, by any program, from the times of its files and folders.
import { join, posix } from 'node:path';
import { StateFolder } from '../../system/files/state-folder.js';
import { entriesOf } from '../../system/files/walk.js';
import { isReport, isSnapshot, isUnshared } from '../../system/sandbox/path-kinds.js';
import { linkStatsOf } from '../../system/sandbox/stamps.js';

/** Returns a function that lists what has been written since. A folder, which ends in `/`, had files that are gone again. */
export function watchWrites(root: string): () => string[] {
  // Made now, or the run's making it would count.
  new StateFolder(root).prepare('any');
  const before = new Map(timesUnder(root, './'));
  return () => {
    const changed = [...timesUnder(root, './')].flatMap(([path, time]) =>
      before.get(path) === time ? [] : path,
    );
    const parents = new Set(changed.map((path) => `${posix.dirname(path)}/`));
    return changed
      .filter((path) => (path === './' ? changed.length === 1 : !parents.has(path)))
      .filter(
        (path) => !isReport(path) && !isSnapshot(path) && !/\.log$|(^|\/)\.nyc_output\//.test(path),
      )
      .map((path) => posix.normalize(path));
  };
}

function* timesUnder(root: string, folder: string): Generator<[string, number]> {
  yield [folder, linkStatsOf(join(root, folder))?.mtimeMs ?? 0];
  for (const entry of entriesOf(join(root, folder))) {
    const path = folder + entry.name;
    if (/^(node_modules|\.git)$/.test(entry.name) || isUnshared(path)) continue;
    if (entry.isDirectory()) yield* timesUnder(root, `${path}/`);
    else yield [path, linkStatsOf(join(root, path))?.mtimeMs ?? 0];
  }
}
