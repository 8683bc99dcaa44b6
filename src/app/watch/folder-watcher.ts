// Watches folders, and never files: on macOS each watched file costs a descriptor, and a folder none.
// Node's recursive watch cannot leave a folder out, and on Linux it too watches every file.
import { lstatSync, readdirSync, watch, type FSWatcher, type Stats } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../model/failure.js';

export interface WatchListener {
  isIgnored(path: string, isFolder: boolean): boolean;
  /** A file was added, changed or removed. */
  onFile(path: string, isNew: boolean): void;
  onError(error: unknown): void;
}

const goneOrForbidden = ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM'];

export class FolderWatcher {
  private readonly folders = new Map<string, FolderWatcher>();
  /** What each file looked like, so that a mere reading of it is no change. */
  private readonly files = new Map<string, string>();
  private watcher?: FSWatcher;

  /** With `isNew`, the files that are there already are reported as added. */
  constructor(
    private readonly folder: string,
    private readonly listener: WatchListener,
    isNew: boolean = false,
    private readonly identity?: string,
  ) {
    this.attempt(() => {
      this.watcher = watch(folder, (_, name) => this.attempt(() => this.look(name, true)));
      // Windows fails the watch of a folder that is removed. Its parent reports that.
      this.watcher.on('error', () => {});
      this.look(null, isNew);
    });
  }

  close(): void {
    this.watcher?.close();
    for (const inner of this.folders.values()) inner.close();
  }

  /** With no name, at every entry. */
  private look(name: string | null, reports: boolean): void {
    const names = name
      ? [name]
      : [...readdirSync(this.folder), ...this.files.keys(), ...this.folders.keys()];
    for (const one of new Set(names)) this.attempt(() => this.update(one, reports));
  }

  private update(name: string, reports: boolean): void {
    const path = join(this.folder, name);
    const stats = lstatSync(path, { throwIfNoEntry: false });
    const wanted = stats && !this.listener.isIgnored(path, stats.isDirectory()) ? stats : undefined;
    this.updateFolder(name, wanted?.isDirectory() ? wanted : undefined, reports);
    const before = this.files.get(name);
    const now =
      wanted && !wanted.isDirectory()
        ? `${wanted.ino} ${wanted.size} ${wanted.mtimeMs}`
        : undefined;
    if (now === undefined) this.files.delete(name);
    else this.files.set(name, now);
    if (reports && now !== before) this.listener.onFile(path, before === undefined);
  }

  private updateFolder(name: string, stats: Stats | undefined, reports: boolean): void {
    const known = this.folders.get(name);
    // A folder that was removed and made again is another one, which the old watch does not see.
    const identity = stats && `${stats.ino} ${stats.birthtimeMs}`;
    if (known?.identity === identity) return;
    known?.remove();
    this.folders.delete(name);
    if (stats)
      this.folders.set(
        name,
        new FolderWatcher(join(this.folder, name), this.listener, reports, identity),
      );
  }

  private remove(): void {
    this.watcher?.close();
    for (const inner of this.folders.values()) inner.remove();
    for (const name of this.files.keys()) this.listener.onFile(join(this.folder, name), false);
  }

  private attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!goneOrForbidden.includes(codeOf(error) ?? '')) this.listener.onError(error);
    }
  }
}
