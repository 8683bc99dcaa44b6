import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { makeFolder, writeWhole } from './io.js';

/** A project's `.assure/` folder. It is made on the first write, and ignores itself in git. */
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
    makeFolder(dirname(path));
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
    writeWhole(this.prepare(relativePath), JSON.stringify(data));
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

/** Any name as one file name that every platform takes. Different names stay different. */
export function safeFileName(name: string): string {
  return name.replace(/[^\p{L}\p{N}_.-]|^\./gu, (char) => `%${char.codePointAt(0)?.toString(16)}`);
}
