// How a preload gets into every Node process of a command: the observer, or what steers a runner.
import { delimiter, join } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { entryPath } from '../entry.js';

/** Holds the folder of the service's record. */
export const folderVariable = 'ASSURE_OBSERVER';

export const preloadFile = entryPath('observer.cjs');

/** As NODE_OPTIONS wants it quoted. */
export function optionToRequire(file: string): string {
  return `--require="${file.replace(/["\\]/g, '\\$&')}"`;
}

/** Node's permission model would refuse to load the observer, or to let it write. */
export const permissionFlag = /(?:^|\s)--(?:experimental-)?permission(?:\s|$)/;

export const permissionReason = "a process runs under Node's permission model";
export const preloadGoneReason = 'assure was removed while the service ran';

/** Ours goes first, so that it sees what the user's own preloads read. */
export function withPreload(options: string | undefined, file: string = preloadFile): string {
  const option = optionToRequire(file);
  if (!options) return option;
  return options.includes(option) ? options : `${option} ${options}`;
}

export function withoutPreload(options: string, file: string = preloadFile): string {
  const option = optionToRequire(file);
  return options.replace(`${option} `, '').replace(option, '');
}

export function shimFolder(folder: string): string {
  return join(folder, 'bin');
}

/** The PATH on which a shell finds our `node` first. Undefined where there can be none. */
export function pathWithShim(folder: string, { PATH }: Partial<Variables>): string | undefined {
  if (process.platform === 'win32' || !PATH || folder.includes(delimiter)) return undefined;
  return [shimFolder(folder), pathWithoutShim(folder, PATH)].join(delimiter);
}

export function pathWithoutShim(folder: string, path: string): string {
  return path
    .split(delimiter)
    .filter((entry) => entry !== shimFolder(folder))
    .join(delimiter);
}
