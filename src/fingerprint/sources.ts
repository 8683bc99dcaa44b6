// The project's source, for a node that lists no inputs. Too much costs a restart, and too little a false green.
import { homedir } from 'node:os';
import { dirname, join, posix, resolve } from 'node:path';
import { gitIgnores, type Gitignores } from '../system/files/gitignore.js';
import { isWithin, portablePath } from '../system/files/io.js';
import { entriesOf } from '../system/files/walk.js';
import { listGitFiles } from '../system/git/files.js';
import { ofARun, ofATool } from '../system/git/path-kinds.js';
import { statsOf } from '../system/files/stats.js';
import { isEnvFile } from './variables.js';
import { walk } from './walk.js';
import { workspaceRootOf } from './workspace.js';

/** Markdown is prose, except where a site may be made of it. */
const prose = /(^|\/)README[^/]*\.md$|^(?!(.*\/)?(src|app|lib|content|pages|_?posts)\/).*\.md$/is;

/** Paths are from the project root. */
export interface SourceFiles {
  files: string[];
  /** Those that git tracks. Without git, none is. */
  tracked: Set<string>;
}

/** Every file of the repository that git does not ignore, but for prose, reports, and what `isLeftOut`. */
export function sourcesOf(
  root: string,
  isLeftOut: (file: string, isTracked: boolean) => boolean,
): SourceFiles {
  const top = repositoryOf(root);
  const fromRoot = (file: string): string =>
    top === root ? file : portablePath(root, join(top, file));
  const tracked = new Set(listGitFiles(top, 'tracked')?.map(fromRoot));
  const isReport = (file: string): boolean =>
    !tracked.has(file) && (ofARun.test(file) || ofATool.test(file));
  const files = unignoredFiles(top)
    .map(fromRoot)
    .filter((file) => !prose.test(file) && !isReport(file) && !isLeftOut(file, tracked.has(file)));
  return { files: [...files, ...envFilesIn(root, '')], tracked };
}

/** The `.env` files of a folder, which git mostly ignores, and most servers read by themselves. */
export function envFilesIn(root: string, folder: string): string[] {
  return entriesOf(resolve(root, folder))
    .filter((entry) => !entry.isDirectory() && isEnvFile(entry.name))
    .map(({ name }) => posix.join(folder, name));
}

/** Without git, or where the repository is a home folder or ignores the project, the workspace stands in. */
export function repositoryOf(root: string): string {
  let top = root;
  while (!statsOf(join(top, '.git')) && top !== dirname(top)) top = dirname(top);
  if (top === root) return root;
  const isOwn =
    statsOf(join(top, '.git')) &&
    !isWithin(homedir(), top) &&
    listGitFiles(root, 'unignored')?.length;
  return isOwn ? top : workspaceRootOf(root);
}

/** From `folder`, which is absolute. */
export function unignoredFiles(folder: string): string[] {
  const listed = listGitFiles(folder, 'unignored');
  const gitignores: Gitignores = new Map();
  const skips = (file: string, isFolder: boolean): boolean =>
    gitIgnores(file, isFolder, folder, gitignores);
  if (!listed?.length) return walk(folder, '', skips);
  // git lists a submodule, a nested clone or a link to a folder as one entry.
  return listed.flatMap((file) =>
    statsOf(`${folder}/${file}`)?.isDirectory()
      ? walk(folder, file.replace(/\/$/, ''), skips)
      : file,
  );
}
