// How the observer gets into a Node process: assure and the observer itself both pass it on this way.
import { delimiter, join } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { entryPath } from '../entry.js';

/** Holds the folder of the service's record. */
export const folderVariable = 'ASSURE_OBSERVER';

export const preloadFile = entryPath('observer.cjs');

/** As NODE_OPTIONS wants it quoted. */
export const preloadOption = `--require="${preloadFile.replace(/["\\]/g, '\\$&')}"`;

/** Node's permission model would refuse to load the observer, or to let it write. */
export const permissionFlag = /(?:^|\s)--(?:experimental-)?permission(?:\s|$)/;

export const permissionReason = "a process runs under Node's permission model";
export const preloadGoneReason = 'assure was removed while the service ran';

/** Ours goes first, so that it sees what the user's own preloads read. */
export function withPreload(options: string | undefined): string {
  if (!options) return preloadOption;
  return options.includes(preloadOption) ? options : `${preloadOption} ${options}`;
}

export function withoutPreload(options: string): string {
  return options.replace(`${preloadOption} `, '').replace(preloadOption, '');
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
