import { createReadStream, statSync, type Stats } from 'node:fs';
import { resolve } from 'node:path';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import { codeOf } from '../../model/failure.js';
import { count } from '../../model/words.js';
import { readText } from '../../system/files/io.js';
import type { ProbeContext, ProbeOf } from './context.js';

/** A larger file is searched piece by piece, as UTF-8. */
const readWholeBytes = 8 * 2 ** 20;

export async function probeFile(
  { file, contains }: ProbeOf<'file'>,
  { root, signal, env }: ProbeContext,
): Promise<Answer> {
  const path = resolve(root, file);
  const stats = statIfThere(path);
  if (!stats) {
    const [, name = ''] = /\$(\w+)/.exec(file) ?? [];
    if (name in env)
      return cannotTell(`${file} is taken literally. For the variable, write \${${name}}`);
    const advice = /^~|[*?]/.test(file) ? '. The path is taken literally, with no ~ or glob' : '';
    return no(`expected ${file} to exist, found nothing there${advice}`);
  }
  if (contains === undefined) return yes();
  const expected = `expected ${file} to contain ${JSON.stringify(contains)}`;
  // Reading a pipe or a device may never end.
  if (!stats.isFile())
    return no(`${expected}, found ${stats.isDirectory() ? 'a folder' : 'no file'}`);
  const found =
    stats.size <= readWholeBytes
      ? readText(path).includes(contains.replace(/\r\n?/g, '\n'))
      : await streamHolds(path, contains, signal);
  return found ? yes() : no(`${expected}, found ${count(stats.size, 'byte')} without it`);
}

/** Unlike a missing file, one that may not be looked at is an error. */
export function statIfThere(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

async function streamHolds(path: string, wanted: string, signal: AbortSignal): Promise<boolean> {
  let window = '';
  for await (const piece of createReadStream(path, { encoding: 'utf8', signal })) {
    window = window.slice(-wanted.length) + (piece as string);
    if (window.includes(wanted)) return true;
  }
  return false;
}
