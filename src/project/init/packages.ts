import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { globSync } from 'tinyglobby';
import { parse } from 'yaml';
import { isMap } from '../../model/data.js';
import { readText } from '../../system/files/io.js';
import { readPackageJson } from '../../system/files/package-json.js';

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

export function dependsOn({ manifest }: Package, name: string): boolean {
  return [manifest.dependencies, manifest.devDependencies].some(
    (list) => isMap(list) && name in list,
  );
}

/** The packages of a workspace of npm, Yarn or pnpm, in the order that its globs name them. */
export function workspacesOf(
  root: string,
  { folder, manifest: { workspaces } }: Package,
): Package[] {
  const pnpm = join(root, folder, 'pnpm-workspace.yaml');
  const declared: unknown = existsSync(pnpm)
    ? parse(readText(pnpm), { logLevel: 'silent' })
    : workspaces;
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
export function pnpmOrder(root: string, from: Package, packages: Package[]): Package[][] {
  const settings = ['.npmrc', 'pnpm-workspace.yaml']
    .map((file) => join(root, from.folder, file))
    .flatMap((path) => (existsSync(path) ? readText(path) : []));
  const isSerial = /^workspace-?concurrency\s*[=:]\s*1\s*$/im.test(settings.join('\n'));
  const turns: Package[][] = [];
  for (let left = packages; left.length > 0;) {
    const free = left.filter(
      (one) => !left.some((other) => other !== one && dependsOn(one, other.name ?? '')),
    );
    // In a cycle none is free.
    const turn = free.length > 0 ? free : left;
    turns.push(turn);
    left = left.filter((one) => !turn.includes(one));
  }
  return isSerial ? turns.flat().map((one) => [one]) : turns;
}
