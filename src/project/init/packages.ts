import { existsSync } from 'node:fs';
import { dirname, join, posix, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { parse } from 'yaml';
import { isMap } from '../../model/data.js';
import { readText } from '../../system/files/io.js';
import { readPackageJson } from '../../system/files/package-json.js';
import { statsOf } from '../../system/files/stats.js';
import { reading } from '../text-file.js';

/** One package.json. `folder` is relative to the project root. */
export interface Package {
  folder: string;
  name?: string;
  scripts: Record<string, string>;
  manifest: Record<string, unknown>;
}

export function readPackage(root: string, folder: string): Package {
  // With no scripts, whatever calls one is kept as a command.
  const { name, scripts = [], fields = {} } = readPackageJson(join(root, folder)) ?? {};
  return { folder, name, scripts: Object.fromEntries(scripts), manifest: fields };
}

/** The range in which the package wants another, if it does. */
export function rangeOf({ manifest }: Package, name: string): string | undefined {
  const { dependencies, devDependencies, optionalDependencies } = manifest;
  return [dependencies, devDependencies, optionalDependencies]
    .map((list) => isMap(list) && list[name])
    .find((range) => typeof range === 'string');
}

/** Empty if there is no such file. */
export function textIn(folder: string, file: string): string {
  const path = resolve(folder, file);
  return statsOf(path)?.isFile() ? reading(file, () => readText(path)) : '';
}

/** The folder, and those above it up to the top of the repository. */
export function foldersUp(folder: string): string[] {
  const isTop = existsSync(join(folder, '.git')) || folder === dirname(folder);
  return isTop ? [folder] : [folder, ...foldersUp(dirname(folder))];
}

/** The packages of a workspace of npm, Yarn or pnpm, in the order that its globs name them. */
export function workspacesOf(
  root: string,
  { folder, manifest: { workspaces } }: Package,
): Package[] {
  const pnpm = textIn(join(root, folder), 'pnpm-workspace.yaml');
  const declared: unknown = pnpm ? parse(pnpm, { logLevel: 'silent' }) : workspaces;
  const globs = [isMap(declared) ? declared.packages : declared]
    .flat()
    .flatMap((glob) => (typeof glob === 'string' ? `${glob.replace(/\/$/, '')}/package.json` : []));
  const options = { cwd: join(root, folder), ignore: ['**/node_modules'] };
  const exclusions = globs.filter((glob) => glob.startsWith('!'));
  const files = globs.flatMap((glob) =>
    glob.startsWith('!') ? [] : globSync([glob, ...exclusions], options).sort(),
  );
  return [...new Set(files)]
    .filter((file) => file !== 'package.json')
    .map((file) => readPackage(root, posix.join(folder, posix.dirname(file))));
}

/** The lists of packages that pnpm runs at once: each package after those that it depends on. */
export function pnpmOrder(packages: Package[]): Package[][] {
  const turns: Package[][] = [];
  for (let left = packages; left.length > 0;) {
    const free = left.filter(
      (one) => !left.some((other) => other !== one && rangeOf(one, other.name ?? '')),
    );
    // In a cycle none is free.
    const turn = free.length > 0 ? free : left;
    turns.push(turn);
    left = left.filter((one) => !turn.includes(one));
  }
  return turns;
}
