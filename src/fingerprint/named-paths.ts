// The files that a command names. For a program that cannot be observed, they stand for what it uses.
import { posix, resolve } from 'node:path';
import { gitIgnores, type Gitignores } from '../system/files/gitignore.js';
import { isWithin, portablePath } from '../system/files/io.js';
import { isCode, ofARun, ofATool } from '../system/git/path-kinds.js';
import { callsIn } from './commands.js';
import { statsOf } from '../system/files/stats.js';
import { readSmallFile } from './named-scripts.js';
import { envFilesIn, unignoredFiles } from './sources.js';
import { walk } from './walk.js';

/** From `root`: what exists and is named by the command, run in `folder`, or by the scripts that it calls. */
export function pathsNamedBy(command: string, folder: string, root: string): string[] {
  const named = new Set<string>();
  const [texts, folders] = [new Set([command]), new Set([folder])];
  for (const text of texts) {
    for (const at of folders) {
      for (const { program, args } of callsIn(text, at)) {
        for (const word of [program, ...args].map((one) => one.replace(/^[^=]*=/, ''))) {
          // Node takes `dist/main` for `dist/main.js`.
          const path = [resolve(at, word), resolve(at, `${word}.js`)].find((one) => statsOf(one));
          // Absolute paths elsewhere are programs, and the machine's own files.
          const isMachines = !path || (/^([/~$]|\w:)/.test(word) && !isWithin(path, root));
          if (isMachines || word === '' || isWithin(root, path) || path.includes('node_modules'))
            continue;
          named.add(portablePath(root, path));
          if (path.endsWith('.sh')) texts.add(readSmallFile(path));
          if (program === 'cd' || statsOf(resolve(path, 'package.json'))) folders.add(path);
        }
      }
    }
  }
  return [...named];
}

/** As a named path, this stands for the files that git ignores one by one, and not with their folder. */
export const looseFiles = '.';

const ofADatabase = /\.(db|sqlite3?|rdb|aof|pyc)(-\w+)?$/;

function looseFilesOf(root: string): string[] {
  const unignored = new Set(unignoredFiles(root));
  const gitignores: Gitignores = new Map();
  const skips = (file: string, isFolder: boolean): boolean =>
    isFolder
      ? ofATool.test(`${file}/`) || gitIgnores(file, true, root, gitignores)
      : unignored.has(file) || ofARun.test(file) || ofADatabase.test(file);
  return walk(root, '', skips);
}

/** What a named path stands for. A file of code may load those beside it, and the env files there. */
export function filesBehind(path: string, root: string): string[] {
  if (path === looseFiles) return looseFilesOf(root);
  const isFolder = statsOf(resolve(root, path))?.isDirectory();
  const folder = isFolder ? path : posix.dirname(path);
  if (folder === '.') return [path];
  const envFiles = envFilesIn(root, folder);
  if (!isFolder && !isCode(path)) return [path, ...envFiles];
  const ignored = ignoredFolderOf(folder, root);
  const files =
    ignored === undefined
      ? unignoredFiles(resolve(root, folder)).map((file) => `${folder}/${file}`)
      : walk(root, isFolder ? folder : ignored);
  return [path, ...files, ...envFiles];
}

/** The outermost folder on the path that git ignores, such as `dist` for `dist/api`. */
function ignoredFolderOf(path: string, root: string): string | undefined {
  const steps = path.split('/');
  return steps
    .map((_, index) => steps.slice(0, index + 1).join('/'))
    .find(
      (folder) =>
        !folder.endsWith('..') && gitIgnores(resolve(root, folder), true, root, new Map()),
    );
}
