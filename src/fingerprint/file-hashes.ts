import { createHash } from 'node:crypto';
import { closeSync, existsSync, openSync, readSync, type Stats } from 'node:fs';
import { isAbsolute } from 'node:path';
import { readRecords, writeRecords } from '../system/files/history-file.js';
import { statsOf } from '../system/files/stats.js';
import type { StateFolder } from '../system/files/state-folder.js';

const cacheFile = 'cache/file-hashes.json';

export interface FileState {
  /** Of the contents, and the run bit. */
  hash: string;
  /** Differs after any write, also one that puts the same contents back. */
  stamp: string;
}

/** By path from the project root. */
export type FileStates = Map<string, FileState>;

/** Hashes files, and reads again only those that may have changed since an earlier run did. */
export class FileHashes {
  /** "STAMP HASH", by path. */
  private cache?: Map<string, string>;
  private readonly buffer = Buffer.allocUnsafe(1 << 18);

  constructor(
    private readonly root: string,
    private readonly state: StateFolder,
  ) {}

  private get known(): Map<string, string> {
    return (this.cache ??= readRecords(
      this.state,
      cacheFile,
      (entry) => typeof entry === 'string',
    ));
  }

  /** What is not a regular file, or is gone by now, is left out. */
  of(files: Iterable<string>): FileStates {
    const states: FileStates = new Map();
    let learnt = 0;
    for (const file of files) {
      const path = this.pathOf(file);
      const stats = statsOf(path);
      if (!stats?.isFile()) continue;
      // The change time is there because, unlike the modification time, no program can set it back.
      const stamp = `${stats.size}:${stats.ino}:${stats.mtimeMs}:${stats.ctimeMs}`;
      const runBit = stats.mode & 0o100 ? '+x' : '';
      const entry = this.known.get(file);
      if (entry?.startsWith(`${stamp} `)) {
        states.set(file, { stamp, hash: entry.slice(stamp.length + 1) + runBit });
        continue;
      }
      const settled = isSettled(stats);
      const hash = this.read(path) ?? `unreadable-${stamp}`;
      states.set(file, { stamp, hash: hash + runBit });
      if (settled) this.known.set(file, `${stamp} ${hash}`);
      if (settled) learnt++;
    }
    if (learnt > 0) this.save(states);
    return states;
  }

  private pathOf(file: string): string {
    // Not path.resolve, which would cost as much as the stat.
    return isAbsolute(file) ? file : `${this.root}/${file}`;
  }

  private read(path: string): string | undefined {
    let descriptor: number | undefined;
    try {
      descriptor = openSync(path, 'r');
      const hash = createHash('sha256');
      for (let size; (size = readSync(descriptor, this.buffer)) > 0;)
        hash.update(this.buffer.subarray(0, size));
      return hash.digest('base64url').slice(0, 22);
    } catch {
      return undefined;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  private save(present: FileStates): void {
    for (const file of this.known.keys())
      if (!present.has(file) && !existsSync(this.pathOf(file))) this.known.delete(file);
    writeRecords(this.state, cacheFile, this.known);
  }
}

/** A file written within the last tick of the disk's clock can change again and keep its stamp. */
function isSettled({ ctimeMs, mtimeMs }: Stats): boolean {
  // Some disks count whole seconds, or two.
  const tickMs = mtimeMs % 1000 === 0 || ctimeMs % 1000 === 0 ? 2100 : 50;
  return Date.now() - ctimeMs > tickMs;
}
