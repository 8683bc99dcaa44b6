import { readdirSync, type Dirent } from 'node:fs';
import { join } from 'node:path';
import { portablePath } from '../../system/files/io.js';

/** Keeps the search to a few milliseconds in a large repository. The nearest folders come first. */
const mostFolders = 1000;

const notTheUsers = /^[._]|^(node_modules|vendor|dist|build|out|target|coverage|tmp|fixtures)$/;
const startsAProject = /^(package\.json|\.git|\.assurerc.*|assure\.config\..*)$/;

/** The files named `assure_NAME` with this extension, in and under these folders, from `root`. */
export function filesNamedAsAssurances(
  root: string,
  folders: string[],
  extension: string,
): { file: string; name: string }[] {
  const queue = new Set(folders);
  const found: { file: string; name: string }[] = [];
  for (const folder of queue) {
    const entries = entriesOf(folder);
    const isForeign = entries.some(({ name }) => startsAProject.test(name));
    if (isForeign && !folders.includes(folder)) continue;
    for (const entry of entries) {
      const { name } = entry;
      if (entry.isDirectory()) {
        if (!notTheUsers.test(name) && queue.size < mostFolders) queue.add(join(folder, name));
      } else if (name.startsWith('assure_') && name.endsWith(extension)) {
        const file = portablePath(root, join(folder, name));
        found.push({ file, name: name.slice('assure_'.length, -extension.length) });
      }
    }
  }
  return found;
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
