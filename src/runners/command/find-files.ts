import { readdirSync, realpathSync, statSync } from 'node:fs';
import { globSync, isDynamicPattern, type FileSystemAdapter } from 'tinyglobby';

// A glob's `**` passes over a name with a line break in it, and that file would silently never
// run. So the matcher is shown Unicode noncharacters in their place.
const lineBreaks = '\n\r\u2028\u2029';
const standIns = '\ufdd0\ufdd1\ufdd2\ufdd3';

function swapping(from: string, to: string): (text: string) => string {
  const pattern = new RegExp(`[${from}]`, 'g');
  return (text) => text.replace(pattern, (char) => to.charAt(from.indexOf(char)));
}

const disguised = swapping(lineBreaks, standIns);
const real = swapping(standIns, lineBreaks);

const fs = {
  readdirSync: (path: string) =>
    readdirSync(real(path), { withFileTypes: true }).map((entry) =>
      Object.assign(entry, { name: disguised(entry.name) }),
    ),
  realpathSync: (path: string) => disguised(realpathSync(real(path))),
  statSync: (path: string) => statSync(real(path)),
} as unknown as FileSystemAdapter;

/** The files that globs match, relative to `cwd`. A folder named outright stands for all in it. */
export function findFiles(patterns: string[], cwd: string): string[] {
  const wantsPackages = patterns.some((pattern) => /^(?!!).*node_modules/.test(pattern));
  const withFolders = patterns.flatMap((pattern) =>
    isDynamicPattern(pattern.replace(/^!/, '')) ? pattern : [pattern, `${pattern}/**`],
  );
  return globSync(withFolders, {
    cwd,
    fs,
    ignore: wantsPackages ? [] : ['**/node_modules/**'],
    // Or `*.test.js` would also match the snapshots in a folder named after a test file.
    expandDirectories: false,
  }).map(real);
}
