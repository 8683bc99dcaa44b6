import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** The paths that fit one in which a name may have a `*`. Unlike a glob, it takes all other characters as they are. */
export function matchPaths(pattern: string): string[] {
  if (!pattern.includes('*')) return existsSync(pattern) ? [pattern] : [];
  const [start = '', end] = basename(pattern).split('*');
  return matchPaths(dirname(pattern)).flatMap((folder) => {
    if (end === undefined) return matchPaths(join(folder, start));
    return namesIn(folder)
      .filter((name) => name.startsWith(start) && name.endsWith(end))
      .map((name) => join(folder, name));
  });
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** Where Homebrew keeps a formula's program, also that of a versioned one, which it leaves off PATH. */
export function inHomebrew(formula: string, program: string): string[] {
  return ['/opt/homebrew', '/usr/local', '/home/linuxbrew/.linuxbrew'].map(
    (prefix) => `${prefix}/opt/${formula}*/bin/${program}`,
  );
}
