import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { getDefaultSearchPlaces } from 'cosmiconfig';
import { Failure } from '../../model/failure.js';
import { portablePath } from '../../system/files/io.js';
import { reading } from '../text-file.js';
import { readManifest } from './manifest.js';

export interface Location {
  root: string;
  /** Relative to `root`. */
  configFile?: string;
}

// cosmiconfig gives the names, and no more: to search or load, it first parses the working folder's
// package.json with a reader that takes no BOM, and runs any `.config/config.js` there.
const places = getDefaultSearchPlaces('assure').flatMap((place) => {
  if (place.endsWith('rc.json')) return [place, `${place}c`];
  return place.endsWith('.ts')
    ? ['.ts', '.mts', '.cts'].map((end) => place.slice(0, -3) + end)
    : place;
});

const meantAsConfig =
  /^(\.assure|\.?assure[.-]?(rc|config))(\.(json[c5]?|ya?ml|toml|[cm]?[jt]s))(\.txt)?$/i;

/** The project's root and config: the one named, else the nearest up to the repository root. */
export async function locate(workingFolder: string, named?: string): Promise<Location> {
  const cwd = realFolder(workingFolder);
  if (named !== undefined) {
    const path = resolve(cwd, named);
    reading(named, () => statSync(path));
    const folder = dirname(path);
    const root = basename(folder) === '.config' ? dirname(folder) : folder;
    return { root: realpathSync(root), configFile: portablePath(root, path) };
  }
  const folders = foldersUpFrom(cwd);
  for (const root of folders) {
    const configFile = await configIn(root, (file) => portablePath(cwd, join(root, file)));
    if (configFile) return { root, configFile };
  }
  const isRoot = (folder: string): boolean =>
    ['package.json', 'assure/', 'features/'].some((mark) => existsSync(join(folder, mark)));
  return { root: folders.find(isRoot) ?? cwd };
}

export function realFolder(folder: string): string {
  return reading(folder, () => realpathSync(folder));
}

/** Outside a repository, the search ends at the home folder. */
function foldersUpFrom(folder: string): string[] {
  const parent = dirname(folder);
  const last = parent === folder || folder === homedir() || existsSync(join(folder, '.git'));
  return last ? [folder] : [folder, ...foldersUpFrom(parent)];
}

async function configIn(folder: string, shown: (file: string) => string): Promise<string | void> {
  const names = namesIn(folder);
  if (names.includes('.config')) {
    names.push(...namesIn(join(folder, '.config')).map((name) => `.config/${name}`));
  }
  const manifest = await readManifest(folder, shown('package.json'));
  const found = places.filter((place) =>
    place === 'package.json' ? 'assure' in manifest : names.includes(place),
  );
  if (found.length > 1) {
    const files = found.map(shown).join(' and ');
    throw new Failure('usage', `There is more than one config: ${files}.`, {
      hint: 'Keep one, or choose with --config.',
    });
  }
  const misnamed = names.find((name) => meantAsConfig.test(name));
  if (found.length > 0 || misnamed === undefined) return found[0];
  throw new Failure('usage', `${shown(misnamed)} looks like a config, but is not read as one.`, {
    place: { file: shown(misnamed) },
    hint: 'Name it .assurerc.json, .assurerc.yaml or assure.config.ts, or give it with --config.',
  });
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    // A folder above the project may let us pass through it and no more.
    return [];
  }
}
