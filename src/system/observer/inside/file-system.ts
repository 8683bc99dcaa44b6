// Node's module loaders, streams and transpilers all read through these functions of node:fs.
import fs from 'node:fs';
import { dirname, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { statsOf } from '../../files/stats.js';
import type { FileUse } from './file-use.js';
import type { Recorder } from './recorder.js';
import { beforeEachCall } from './wrap.js';

const { O_CREAT, O_EXCL, O_RDWR, O_TRUNC, O_WRONLY, COPYFILE_EXCL } = fs.constants;

/** Absolute and normal already, as are the thousands that a module loader passes. */
const plainPath = sep === '/' ? /^(?:\/(?!\.\.?(?:\/|$))[^/]+)+$/ : /^(?!)/;

/** Gets the absolute path of a call's first argument, and then the other arguments. */
type CallWatcher = (path: string, ...rest: unknown[]) => void;

export function watchFileSystem(files: FileUse, recorder: Recorder): void {
  const watch = (owner: object, name: string, watcher: CallWatcher): void =>
    beforeEachCall(owner, name, ([first, second, third]) =>
      recorder.quietly(() => {
        const path = pathOf(first);
        if (path !== undefined) watcher(path, second, third);
      }),
    );
  watch(fs.realpath, 'native', (path) => files.lookFor(path));
  watch(fs.realpathSync, 'native', (path) => files.lookFor(path));
  for (const [name, watcher] of Object.entries(watchersOf(files))) {
    watch(fs, name, watcher);
    watch(fs, `${name}Sync`, watcher);
    watch(fs.promises, name, watcher);
  }
}

function watchersOf(files: FileUse): Record<string, CallWatcher> {
  const lookFor: CallWatcher = (path) => files.lookFor(path);
  const remove: CallWatcher = (path) => files.walk(path, (inner) => files.write(inner));
  const list: CallWatcher = (path, options) => {
    if (!optionOf(options, 'recursive')) files.list(path);
    else files.walk(path, (inner, isFolder) => (isFolder || inner === path) && files.list(inner));
  };

  function open(path: string, flags: unknown): void {
    const { reads, writes, onlyIfNew } = accessOf(flags);
    if (reads) files.read(path);
    // Defaults that are written only where there is no file leave the user's file the user's.
    if (writes && !(onlyIfNew && statsOf(path))) files.write(path);
  }

  /** A function that opens its file with the `flag` of one of its arguments, or else with `usual`. */
  const opens =
    (usual: string, at: number): CallWatcher =>
    (path, ...rest) =>
      open(path, optionOf(rest[at], 'flag') ?? usual);

  function copy(from: string, destination: unknown, how: unknown): void {
    const to = pathOf(destination);
    if (to === undefined) return;
    const keeps = (Number(how) & COPYFILE_EXCL) !== 0 || optionOf(how, 'force') === false;
    files.walk(from, (path, isFolder) => {
      if (isFolder) files.list(path);
      else files.read(path);
      open(to + path.slice(from.length), keeps ? 'wx' : 'w');
    });
  }

  function makeFolder(path: string): void {
    files.write(path);
    if (dirname(path) !== path && !statsOf(dirname(path))) makeFolder(dirname(path));
  }

  const link: CallWatcher = (_target, name) => open(pathOf(name) ?? '', 'wx');

  return {
    open,
    readFile: opens('r', 0),
    openAsBlob: (path) => files.read(path),
    writeFile: opens('w', 1),
    appendFile: opens('a', 1),
    truncate: (path) => files.write(path),
    access: lookFor,
    exists: lookFor,
    stat: lookFor,
    lstat: lookFor,
    readlink: lookFor,
    realpath: lookFor,
    readdir: list,
    opendir: list,
    watch: (path, options) => files.watch(path, !!optionOf(options, 'recursive')),
    copyFile: copy,
    cp: copy,
    mkdir: makeFolder,
    link,
    symlink: link,
    unlink: remove,
    rm: remove,
    rmdir: remove,
    rename: (from, destination) =>
      files.walk(from, (path) => {
        files.write(path);
        files.write((pathOf(destination) ?? from) + path.slice(from.length));
      }),
  };
}

/** Undefined for a descriptor or a handle: its file was seen when it was opened. */
export function pathOf(given: unknown): string | undefined {
  if (typeof given === 'string') return plainPath.test(given) ? given : resolve(given);
  if (given instanceof Uint8Array) return resolve(Buffer.from(given).toString());
  return optionOf(given, 'href') ? fileURLToPath(given as URL) : undefined;
}

function optionOf(options: unknown, name: string): unknown {
  return typeof options === 'object' && options ? Reflect.get(options, name) : undefined;
}

function accessOf(flags: unknown): { reads: boolean; writes: boolean; onlyIfNew: boolean } {
  if (typeof flags === 'number') {
    return {
      reads: !(flags & (O_WRONLY | O_TRUNC)),
      writes: !!(flags & (O_WRONLY | O_RDWR | O_CREAT)),
      onlyIfNew: !!(flags & O_EXCL),
    };
  }
  const letters = typeof flags === 'string' ? flags : 'r';
  return {
    reads: /r|a.*\+/.test(letters),
    writes: /[wa+]/.test(letters),
    onlyIfNew: letters.includes('x'),
  };
}
