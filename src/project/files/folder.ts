import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join, parse } from 'node:path';
import { Failure } from '../../model/failure.js';
import { compareText } from '../../model/words.js';
import { portablePath } from '../../system/files/io.js';
import { reading } from '../text-file.js';

export interface UserFile {
  /** Absolute. */
  path: string;
  /** Relative to the project root, like `folder`. */
  file: string;
  folder: string;
  stem: string;
  extension: string;
}

/** Hidden files, and what editors, compilers and package managers leave. */
const clutter =
  /^[.#]|~$|\.(bak|orig|rej|sw[op]|tmp|map|md|d\.[cm]?ts)$|^(node_modules|__pycache__)$/;

/** The files in a folder, in the same order on every machine. Links are followed. */
export function listFolder(root: string, folder: string, reach: 'deep' | 'shallow'): UserFile[] {
  return listWithHelpers(root, folder, reach).filter(({ stem }) => !stem.startsWith('_'));
}

export function listWithHelpers(
  root: string,
  folder: string,
  reach: 'deep' | 'shallow',
): UserFile[] {
  const top = join(root, folder);
  if (!existsSync(`${top}/`)) {
    if (reach === 'deep') refuseOtherCase(root, folder);
    return [];
  }
  const files: UserFile[] = [];
  const visited = new Set<string>();
  const walk = (directory: string): void => {
    const shown = portablePath(root, directory) || '.';
    const real = realpathSync(directory);
    if (visited.has(real)) return;
    visited.add(real);
    for (const name of reading(shown, () => readdirSync(directory)).sort(compareText)) {
      if (clutter.test(name)) continue;
      const path = join(directory, name);
      const file = portablePath(root, path);
      // A broken link stays in the list, to be refused if its name says that it matters.
      const stats = reading(file, () => statSync(path, { throwIfNoEntry: false }));
      if (stats?.isDirectory() && reach === 'deep') walk(path);
      if (stats?.isFile() === false) continue;
      files.push({ path, file, folder: shown, stem: parse(name).name, extension: parse(name).ext });
    }
  };
  walk(top);
  return files;
}

/** `Assure/` works on macOS and Windows, and would leave the gate empty on Linux. */
function refuseOtherCase(root: string, folder: string): void {
  const other = readdirSync(root, { withFileTypes: true }).find(
    (entry) => entry.isDirectory() && entry.name.toLowerCase() === folder,
  );
  if (!other) return;
  throw new Failure('usage', `The folder ${other.name} is not read: its name must be ${folder}.`, {
    place: { file: other.name },
    hint: 'Rename it, or set "dirs" in config.',
  });
}
