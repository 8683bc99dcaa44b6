import { statSync } from 'node:fs';
import { codeOf, Failure, messageOf } from '../model/failure.js';
import { readText } from '../system/files/io.js';
import { limits } from '../model/limits.js';

const reasons: Record<string, string> = {
  ENOENT: 'it does not exist',
  EACCES: 'permission is denied',
  ELOOP: 'it is a link to itself',
};

/** Turns what the file system throws about one of the user's files into words. */
export function reading<T>(file: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    const reason = reasons[codeOf(error) ?? ''] ?? messageOf(error);
    throw new Failure('usage', `${file} cannot be read: ${reason}.`, { place: { file } });
  }
}

/** The text of a config, an env file or a module. `file` is its name in messages. */
export function readSettingsFile(path: string, file: string): string {
  const text = reading(file, () => {
    const stats = statSync(path);
    if (stats.isDirectory()) throw new Error('it is a folder');
    if (stats.size > limits.fileBytes) {
      throw new Error(`it is larger than the limit of ${limits.fileBytes / 2 ** 20} MiB`);
    }
    return readText(path);
  });
  // Nothing says which code page such a file is in, and a guess would change a password or a path.
  const undecodable = text.search(/[\uFFFD\0]/);
  if (undecodable < 0) return text;
  throw new Failure('usage', `${file} has bytes that are neither UTF-8 nor UTF-16 text.`, {
    place: { file, line: lineFinder(text)(undecodable) },
    hint: 'Save it as UTF-8.',
  });
}

/** Gives the line, from 1, of any offset in the text. */
export function lineFinder(text: string): (offset: number) => number {
  const ends = Array.from(text.matchAll(/\n/g), (match) => match.index);
  return (offset) => {
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((ends[middle] ?? Infinity) < offset) low = middle + 1;
      else high = middle;
    }
    return low + 1;
  };
}
