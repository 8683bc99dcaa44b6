import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import {
  cosmiconfig,
  defaultLoaders,
  getDefaultSearchPlaces,
  type Loader,
  type PublicExplorer,
} from 'cosmiconfig';
import { codeOf, Failure } from '../../model/failure.js';
import { entryPath } from '../../system/entry.js';
import { portablePath } from '../../system/files/io.js';
import { originalOf } from '../../system/sandbox/places.js';
import { reading } from '../text-file.js';
import type { Document } from './document.js';
import { readManifest } from './manifest.js';
import { readConfig } from './read.js';

export interface Location {
  root: string;
  /** Relative to `root`. */
  configFile?: string;
}

type FoundConfig = Location & { doc?: Document };

/** Reads the config at `path`, which messages call `file`. */
type ConfigReader = (path: string, file: string) => Promise<Document | undefined>;

const places = getDefaultSearchPlaces('assure').flatMap((place) => {
  if (place.endsWith('rc.json')) return [place, `${place}c`];
  return place.endsWith('.ts')
    ? ['.ts', '.mts', '.cts'].map((end) => place.slice(0, -3) + end)
    : place;
});

const meantAsConfig =
  /^(\.assure|\.?assure[.-]?(rc|config))(\.(json[c5]?|ya?ml|toml|[cm]?[jt]s))(\.txt)?$/i;

/** The project's root and its parsed config: the one named, else the nearest up to the repository root. */
export function loadConfig(
  workingFolder: string,
  named?: string,
  signal?: AbortSignal,
): Promise<FoundConfig> {
  return find(workingFolder, named, (path, file) => readConfig(path, file, signal));
}

/** The same search without parsing, for commands that must work while the config is broken. */
export function locate(workingFolder: string, named?: string): Promise<Location> {
  return find(workingFolder, named, () => Promise.resolve(undefined));
}

async function find(
  workingFolder: string,
  named: string | undefined,
  read: ConfigReader,
): Promise<FoundConfig> {
  // A script that runs in a sandbox may call assure, for the project and not for its mirror.
  const cwd = originalOf(realFolder(workingFolder));
  if (named !== undefined) {
    const path = resolve(cwd, named);
    reading(named, () => statSync(path));
    const folder = dirname(path);
    const root = basename(folder) === '.config' ? dirname(folder) : folder;
    const [real, configFile] = [realpathSync(root), portablePath(root, path)];
    return { root: real, configFile, doc: await read(join(real, configFile), configFile) };
  }
  const folders = foldersUpFrom(cwd);
  for (const root of folders) {
    const found = await configIn(root, read, (file) => portablePath(cwd, join(root, file)));
    if (found) return found;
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

async function configIn(
  root: string,
  read: ConfigReader,
  shown: (file: string) => string,
): Promise<FoundConfig | undefined> {
  const names = namesIn(root);
  names.push(...namesIn(join(root, '.config')).map((name) => `.config/${name}`));
  const inManifest = 'assure' in readManifest(root, shown('package.json'));
  const present = places.filter((place) =>
    place === 'package.json' ? inManifest : names.includes(place),
  );
  // cosmiconfig would take the first, and say nothing of the others.
  if (present.length > 1) {
    const files = present.map(shown).join(' and ');
    throw new Failure('usage', `There is more than one config: ${files}.`, {
      hint: 'Keep one, or choose with --config.',
    });
  }
  const load = async (path: string): Promise<FoundConfig> => {
    const configFile = portablePath(root, path);
    return { root, configFile, doc: await read(path, configFile) };
  };
  const loader: Loader = async (path) => {
    if (basename(path) !== 'package.json') return load(path);
    // Of package.json, cosmiconfig takes only this key.
    return { assure: inManifest ? await load(path) : undefined };
  };
  const result = await explorerWith(loader)
    .search(root)
    .catch((error: unknown) => {
      if (error instanceof Failure || codeOf(error) === undefined) throw error;
    });
  if (result) return result.config as FoundConfig;
  // It also passes over a file that is empty or cannot be read, which our reader refuses in words.
  if (present[0] !== undefined) return load(join(root, present[0]));
  const misnamed = names.find((name) => meantAsConfig.test(name));
  if (misnamed === undefined) return undefined;
  throw new Failure('usage', `${shown(misnamed)} looks like a config, but is not read as one.`, {
    place: { file: shown(misnamed) },
    hint: 'Name it .assurerc.json, .assurerc.yaml or assure.config.ts, or give it with --config.',
  });
}

/** Searches one folder, and hands every kind of file to `loader`. */
function explorerWith(loader: Loader): PublicExplorer {
  const kinds = [...Object.keys(defaultLoaders), 'default'];
  const loaders = Object.fromEntries(kinds.map((kind) => [kind, loader]));
  // cosmiconfig first reads settings of its own from the working folder: it runs any
  // .config/config.js there, and fails on a package.json with a BOM. No option turns that off, so
  // for this one synchronous call the working folder is one of ours, which has neither.
  const original = Reflect.get(process, 'cwd');
  process.cwd = () => dirname(entryPath('api.js'));
  try {
    return cosmiconfig('assure', { searchPlaces: places, searchStrategy: 'none', loaders });
  } finally {
    process.cwd = original;
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    // A folder above the project may let us pass through it and no more.
    return [];
  }
}
