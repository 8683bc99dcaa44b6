import { statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { readText } from '../system/files/io.js';
import { scriptsCalledIn } from '../system/files/npm-scripts.js';
import { isCode } from '../system/git/path-kinds.js';
import { packagesReachedBy } from './workspace.js';

const largestFile = 2 ** 20;
const mostTexts = 200;

/** The text of the scripts that a command names, as files or in package.json, and of those they name. */
export function scriptsNamedIn(
  command: string,
  folder: string,
  isLeftOut: (file: string) => boolean = () => false,
): string[] {
  const texts = new Set([command]);
  const folders = new Set([folder]);
  for (const text of texts) {
    for (const reached of packagesReachedBy(text, folder)) folders.add(reached);
    for (const at of folders) {
      const called = scriptsCalledIn(text, at);
      for (const word of new Set(text.match(/[\w@:./-]+/g))) {
        if (isLeftOut(posix.normalize(word))) continue;
        const found = isCode(word) ? [readSmallFile(join(at, word))] : (called.get(word) ?? []);
        for (const one of found) if (one !== '' && texts.size < mostTexts) texts.add(one);
      }
    }
  }
  return [...texts].slice(1);
}

/** Empty for what is not there, or is too large to be written by hand. */
export function readSmallFile(path: string): string {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= largestFile ? readText(path) : '';
  } catch {
    return '';
  }
}
