// A service's default inputs. Counting too much costs a restart, and too little a false green.
import { readdirSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { gitIgnores, type Gitignores } from '../system/files/gitignore.js';
import { portablePath } from '../system/files/io.js';
import { listGitFiles } from '../system/git/files.js';
import { statsOf } from './file-hashes.js';
import { kindOf } from './file-kinds.js';
import { matcherOf } from './patterns.js';
import { pathsNamedBy, workspaceRootOf } from './start-command.js';
import { walk } from './walk.js';

const testsAndReports =
  /\.(test|spec|cy|e2e|e2e-spec|stories)\.\w+$|(^|\/)(test_[^/]*\.py|[^/]*_(test\.(go|py)|spec\.rb)|(playwright|jest|vitest|cypress)\.config\.\w+|junit[^/]*\.xml)$|(^|\/)(__tests__|__snapshots__|test-results|playwright-report|blob-report|allure-(results|report)|mochawesome-report|lcov-report)\/|^coverage\//;

const hiddenFolder = /(^|\/)\.(?!\.\/|(storybook|vitepress|server|client)\/)[^/]*\//;

export interface SourceFiles {
  files: string[];
  /** Those that git ignores, which the command itself may build as it starts. */
  built: string[];
  /** The project's `.env` files, which most servers read by themselves. */
  envFiles: string[];
}

/** `notSources` are globs from the root: the suites' tests, and assure's own files. */
export function sourcesOf(command: string, root: string, notSources: string[]): SourceFiles {
  const named = pathsNamedBy(command, root);
  const top = portablePath(root, workspaceRootOf(root));
  const outside = named
    .filter((path) => portablePath(resolve(root, top), resolve(root, path)).startsWith('../'))
    .map((path) => folderOf(path, root));
  const unignored = new Set([top, ...outside].flatMap((folder) => unignoredFiles(root, folder)));
  const isTest = matcherOf(root, notSources);
  const files = [...unignored].filter(
    (file) =>
      kindOf(file) && !hiddenFolder.test(file) && !testsAndReports.test(file) && !isTest(file),
  );
  const gitignores: Gitignores = new Map();
  const built: string[] = [];
  for (const path of named) {
    const isFile = statsOf(resolve(root, path))?.isFile();
    const folder = ignoredFolderOf(path, root, gitignores);
    if (folder !== undefined && (!isFile || kindOf(path) === 'program'))
      built.push(...walk(root, folder).filter((file) => kindOf(file) && kindOf(file) !== 'data'));
    // A file with no extension is a program, such as bin/www.
    if (isFile && (kindOf(path) || !posix.extname(path)))
      (unignored.has(path) ? files : built).push(path);
  }
  const envFiles = readdirSync(root).filter(
    (name) =>
      /^\.env(\.|$)(?!example|sample|template)/.test(name) &&
      statsOf(resolve(root, name))?.isFile(),
  );
  return { files: [...files, ...built], built, envFiles };
}

function folderOf(path: string, root: string): string {
  if (statsOf(resolve(root, path))?.isDirectory()) return path;
  // A file of another package: any of that package may be loaded.
  for (let folder = posix.dirname(path); !folder.endsWith('..'); folder = posix.dirname(folder))
    if (statsOf(resolve(root, folder, 'package.json'))) return folder;
  return posix.dirname(path);
}

/** The outermost folder on the path that git ignores, such as `dist` for `dist/api/main.js`. */
function ignoredFolderOf(path: string, root: string, known: Gitignores): string | undefined {
  const steps = path.split('/');
  return steps
    .map((_, index) => steps.slice(0, index + 1).join('/'))
    .find((folder) => {
      const absolute = resolve(root, folder);
      return (
        !folder.endsWith('..') &&
        statsOf(absolute)?.isDirectory() &&
        gitIgnores(absolute, true, root, known)
      );
    });
}

function unignoredFiles(root: string, folder: string): string[] {
  const base = resolve(root, folder);
  const listed = listGitFiles(base, 'unignored');
  const gitignores: Gitignores = new Map();
  const skips = (file: string, isFolder: boolean): boolean =>
    gitIgnores(file, isFolder, base, gitignores);
  // git lists a submodule, or a link to a folder, as one entry.
  const files = listed?.length
    ? listed.flatMap((file) =>
        !file.endsWith('/') && statsOf(resolve(base, file))?.isDirectory()
          ? walk(base, file, skips)
          : file,
      )
    : walk(base, '', skips);
  return folder === '' ? files : files.map((file) => portablePath(root, resolve(base, file)));
}
