import { existsSync } from 'node:fs';
import picomatch from 'picomatch';
import { gitIgnores, type Gitignores } from '../../system/files/gitignore.js';
import { portablePath } from '../../system/files/io.js';
import { literalFolders } from '../../system/files/literal-folders.js';
import { FolderWatcher } from './folder-watcher.js';

/** Saves closer together than this are one change. */
const quietMs = 200;

const neverWatched = /(^|\/)(node_modules|\.git|\.assure|\.idea|\.vscode)(\/|$)/;

/** What editors, and our own atomic writes, put beside a file for a moment. */
const passing =
  /(^|\/)(\.#[^/]*|#[^/]*#|4913|\.DS_Store|\.goutputstream-\w+|sed\w{6})$|(~|\.sw[a-px]|\.tmp(\.[\w.]+)?|___jb_\w+___|\.crswap)$/;

export interface ChangeRules {
  root: string;
  /** Globs from `watch.ignore`. */
  ignored(): string[];
  /** Whether the run itself writes this file. */
  isOutput(path: string): boolean;
  /** Given each burst of changes, as paths from the root. */
  onChanges(files: string[]): void;
  onError(error: unknown): void;
}

/** Watches a project. Returns the way to stop. */
export function watchChanges(rules: ChangeRules): () => void {
  const { root } = rules;
  const gitignores: Gitignores = new Map();
  const isIgnored = (path: string, isFolder: boolean): boolean => {
    const file = portablePath(root, path);
    if (file === '') return false;
    const globs = rules.ignored().map((glob) => literalFolders(glob, root));
    const byConfig = globs.length > 0 && picomatch.isMatch(file, globs, { dot: true });
    return (
      byConfig ||
      neverWatched.test(file) ||
      passing.test(file) ||
      gitIgnores(path, isFolder, root, gitignores)
    );
  };
  const burst = new Map<string, boolean>();
  let timer: NodeJS.Timeout | undefined;
  const flush = (): void => {
    // A file that came and went within the burst changed nothing.
    const real = [...burst].filter(
      ([path, isNew]) => !rules.isOutput(path) && (!isNew || existsSync(path)),
    );
    burst.clear();
    if (real.length > 0) rules.onChanges(real.map(([path]) => portablePath(root, path)));
  };
  const watcher = new FolderWatcher(root, {
    isIgnored,
    onError: (error) => rules.onError(error),
    onFile(path, isNew) {
      if (isIgnored(path, false) || rules.isOutput(path)) return;
      if (path.endsWith('.gitignore')) return gitignores.clear();
      if (!burst.has(path)) burst.set(path, isNew);
      clearTimeout(timer);
      timer = setTimeout(flush, quietMs);
    },
  });
  return () => {
    clearTimeout(timer);
    watcher.close();
  };
}
