import { readdirSync, type Dirent } from 'node:fs';
import { join } from 'node:path';

/** Keeps the search to a few milliseconds in a large repository. */
const mostFolders = 1000;

const notTheUsers = /^[._]|^(node_modules|vendor|dist|build|out|target|coverage|tmp|fixtures)$/;
const startsAProject = /^(package\.json|\.git|\.assurerc.*|assure\.config\..*)$/;

/** The project's own files with this extension, in and under these folders. The nearest come first. */
export function* nearbyFiles(folders: string[], extension: string): Generator<string> {
  const queue = new Set(folders);
  for (const folder of queue) {
    const entries = entriesOf(folder);
    const isForeign = entries.some(({ name }) => startsAProject.test(name));
    if (isForeign && !folders.includes(folder)) continue;
    for (const entry of entries) {
      const { name } = entry;
      if (entry.isDirectory()) {
        if (!notTheUsers.test(name) && queue.size < mostFolders) queue.add(join(folder, name));
      } else if (name.endsWith(extension)) yield join(folder, name);
    }
  }
}

/** None if the folder cannot be read. */
export function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
