import { closeSync, openSync, readSync } from 'node:fs';
import { Failure } from '../../model/failure.js';
import { decodeText } from '../../system/files/io.js';
import { namePattern, nameRule } from '../../schema/shapes.js';
import { reading } from '../text-file.js';
import type { UserFile } from './folder.js';

export const moduleExtension = /^\.[cm]?[jt]s$/;

/** How a file could be run, if at all. */
export function roleOf(entry: UserFile): 'script' | 'module' | undefined {
  if (entry.extension === '.sh' || hasShebang(entry)) return 'script';
  return moduleExtension.test(entry.extension) ? 'module' : undefined;
}

function hasShebang({ path, file }: UserFile): boolean {
  const start = Buffer.alloc(64, '\n');
  reading(file, () => {
    const descriptor = openSync(path, 'r');
    try {
      readSync(descriptor, start);
    } finally {
      closeSync(descriptor);
    }
  });
  return decodeText(start).trimStart().startsWith('#!');
}

export function nameOf({ stem, file }: UserFile, prefix: string = ''): string {
  // macOS may store an accent apart from its letter, where an editor writes them as one.
  const name = stem.slice(prefix.length).normalize();
  if (namePattern.test(name)) return name;
  throw new Failure('usage', `${file} would be named "${name}", but a name is ${nameRule}.`, {
    place: { file },
    hint: 'Rename it. If it is only a helper, start its name with _.',
  });
}
