import { basename } from 'node:path';
import { portablePath } from '../../system/files/io.js';
import { nearbyFiles } from '../../system/files/walk.js';

/** The files named `assure_NAME` with this extension, in and under these folders, from `root`. */
export function filesNamedAsAssurances(
  root: string,
  folders: string[],
  extension: string,
): { file: string; name: string }[] {
  return [...nearbyFiles(folders, extension)]
    .filter((path) => basename(path).startsWith('assure_'))
    .map((path) => ({
      file: portablePath(root, path),
      name: basename(path).slice('assure_'.length, -extension.length),
    }));
}
