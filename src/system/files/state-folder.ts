import { chmodSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolder, writeWhole } from './io.js';

/**
 * A project's `.assure/` folder. It is made on the first write, and ignores itself in git. It may
 * hold secrets, so only its owner can open it.
 */
export class StateFolder {
  private readonly folder: string;

  constructor(root: string) {
    this.folder = join(root, '.assure');
  }

  path(relativePath: string): string {
    return join(this.folder, relativePath);
  }

  /** Makes the folders that the file needs, and returns its absolute path. */
  prepare(relativePath: string): string {
    const path = this.path(relativePath);
    makeFolder(dirname(path), 0o700);
    // These may be there already, open to all.
    for (let folder = dirname(path); folder.startsWith(this.folder); folder = dirname(folder))
      closeToOthers(folder);
    closeToOthers(path);
    const ignore = this.path('.gitignore');
    if (!statSync(ignore, { throwIfNoEntry: false })?.size) writeFileSync(ignore, '*\n');
    return path;
  }

  /** Undefined when the file is missing or damaged. */
  readJson(relativePath: string): unknown {
    try {
      return JSON.parse(readFileSync(this.path(relativePath), 'utf8'));
    } catch {
      return undefined;
    }
  }

  writeJson(relativePath: string, data: unknown): void {
    const path = this.prepare(relativePath);
    writeWhole(path, JSON.stringify(data));
    closeToOthers(path);
  }

  /** Removes the file, if that can be done. */
  discard(relativePath: string): void {
    try {
      rmSync(this.path(relativePath), { force: true });
    } catch {
      // A folder that cannot be written keeps its files.
    }
  }
}

function closeToOthers(path: string): void {
  try {
    const { mode = 0 } = statSync(path, { throwIfNoEntry: false }) ?? {};
    if (mode & 0o077) chmodSync(path, mode & 0o700);
  } catch {
    // It is another user's, or on a disk that has no modes. It can be used all the same.
  }
}

/** Any name as one file name that every platform takes. Different names stay different. */
export function safeFileName(name: string): string {
  return name.replace(/[^\p{L}\p{N}_.-]|^\./gu, (char) => `%${char.codePointAt(0)?.toString(16)}`);
}
