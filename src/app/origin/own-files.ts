import { fstatSync, statSync, type Stats } from 'node:fs';
import { isWithin, portablePath } from '../../system/files/io.js';
import { namedPaths } from '../named-paths.js';
import type { Session } from '../session.js';

/** What `assure merge` adds to a folder of results. */
const ofAMerge = /^(?:[^/]+\.html$|[^/]+-report\/)/;

/** Whether the command line names a path for assure to write or read, or sends its output there. */
export function ownFilesOf({ options, settings }: Session): (path: string) => boolean {
  const { files, results: named } = namedPaths(options);
  // With `--results .`, a page there is the project's own.
  const results = named && !isWithin(settings.root, named) ? named : undefined;
  const outputs = [1, 2].flatMap(fileBehind);
  return (path) => {
    if (files.includes(path)) return true;
    if (results && isWithin(path, results) && ofAMerge.test(portablePath(results, path)))
      return true;
    const stats = outputs.length > 0 && statSync(path, { throwIfNoEntry: false });
    return !!stats && outputs.some(({ dev, ino }) => dev === stats.dev && ino === stats.ino);
  };
}

function fileBehind(stream: number): Stats[] {
  try {
    return [fstatSync(stream)].filter((stats) => stats.isFile());
  } catch {
    // The stream is closed, or is a kind of pipe that Windows says nothing about.
    return [];
  }
}
