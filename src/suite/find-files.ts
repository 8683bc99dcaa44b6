import { readdirSync, realpathSync, statSync } from 'node:fs';
import { globSync, isDynamicPattern, type FileSystemAdapter } from 'tinyglobby';
import type { Suite } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { literalFolders } from '../system/files/literal-folders.js';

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

const scripts = '{js,cjs,mjs,jsx,ts,cts,mts,tsx}';

/** Globs of the files that most runners take for tests. */
export const usualTestFiles = [
  `**/*[._-]{test,spec}.${scripts}`,
  `**/{test,tests,spec,e2e,__tests__}/**/*.${scripts}`,
];

/** The files that globs match, relative to `cwd`. A folder named outright stands for all in it. */
export function findFiles(
  patterns: string[],
  cwd: string,
  { dot = false }: { dot?: boolean } = {},
): string[] {
  const wantsPackages = patterns.some((pattern) => /^(?!!).*node_modules/.test(pattern));
  const withFolders = patterns
    .map((pattern) => literalFolders(pattern, cwd))
    .flatMap((pattern) =>
      isDynamicPattern(pattern.replace(/^!/, '')) ? pattern : [pattern, `${pattern}/**`],
    );
  return globSync(withFolders, {
    cwd,
    dot,
    fs,
    ignore: wantsPackages ? [] : ['**/node_modules/**'],
    // With this on, `*.test.js` would also match the snapshots in a folder named after a test file.
    expandDirectories: false,
  }).map(real);
}

/**
 * Refuses an entry of a suite's `files` that matches nothing, since the tests that it was meant to
 * name would never run. One that starts with `!` hides no test that way, so it may match nothing.
 */
export function refuseUnmatchedFiles({ name, config, cwd, place }: Suite): void {
  const { files = [] } = Object(config) as { files?: string[] };
  const unmatched = files.filter(
    (pattern) => !pattern.startsWith('!') && findFiles([pattern], cwd).length === 0,
  );
  if (unmatched.length === 0) return;
  const quoted = unmatched.map((pattern) => `"${pattern}"`).join(' or ');
  throw new Failure('usage', `Suite "${name}": in "files", nothing matches ${quoted}.`, {
    place,
    hint: `Correct the entry, or remove it. Patterns are relative to ${cwd}.`,
  });
}
