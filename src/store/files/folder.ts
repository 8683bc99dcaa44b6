import { lstatSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { makeFolder } from '../../system/files/io.js';

export function storeFolder(root: string, { ASSURE_STORE_DIR }: Partial<Variables>): string {
  return ASSURE_STORE_DIR ? resolve(root, ASSURE_STORE_DIR) : defaultFolder();
}

/** On a local disk, and the same from every shell, whatever HOME and TMPDIR say. */
function defaultFolder(): string {
  const user = process.getuid?.();
  return user === undefined ? join(tmpdir(), 'assure-store') : `/tmp/assure-store-${user}`;
}

/** Anyone can make a folder in /tmp, so the default one must prove to be this user's own. */
export function prepareFolder(folder: string): void {
  const isDefault = folder === defaultFolder();
  makeFolder(folder, isDefault ? 0o700 : 0o777);
  if (isDefault && process.getuid && lstatSync(folder).uid !== process.getuid()) {
    throw new Error('it belongs to another user');
  }
}
