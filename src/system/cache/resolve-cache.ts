// To load cucumber-js, Node looks for some 450 files, in every process of a run. This remembers
// where they were. It is only a shortcut: on any doubt, Node looks as usual.
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { isAbsolute, join } from 'node:path';
import { writeWhole } from '../files/io.js';
import { cachePath, markOf, packagesFolderOf } from './folder.js';

/** The file that each request from each folder resolves to. */
type ResolvedFiles = Record<string, string>;

/** Node 20 has no public hook for `require`, and every version honours this one. */
const loader = Module as unknown as {
  _resolveFilename: (request: string, parent?: { path?: string }, ...rest: unknown[]) => string;
};

/** npm, pnpm and Yarn rewrite one of these at each install, after which a request may lead elsewhere. */
const installLists = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml'];

interface ResolveCacheOptions {
  /** The package.json of the library that is loaded. */
  manifest: string;
  name: string;
  /** Whether this process writes the cache when it is missing or stale. */
  writes: boolean;
}

/** Runs `load`, which must require library code only, and must do so synchronously. */
export function withResolveCache(
  { manifest, name, writes }: ResolveCacheOptions,
  load: () => void,
): void {
  const cache = cachePath(manifest, name);
  const known = readResolved(cache, manifest);
  const resolved = known ?? {};
  const resolve = loader._resolveFilename;
  loader._resolveFilename = (request, parent, ...rest) => {
    const key = `${parent?.path}\0${request}`;
    const found = resolved[key] ?? resolve.call(Module, request, parent, ...rest);
    if (isAbsolute(found)) resolved[key] = found;
    return found;
  };
  try {
    load();
  } finally {
    loader._resolveFilename = resolve;
  }
  if (!known && writes) writeResolved(cache, manifest, resolved);
}

/** Changes if packages are installed, or if one of the files is changed, moved or misspelt. */
function stampOf(manifest: string, resolved: ResolvedFiles): string {
  const lists = installLists.map((list) => join(packagesFolderOf(manifest), list));
  return [manifest, ...lists, ...new Set(Object.values(resolved))].map(markOf).join(' ');
}

function readResolved(cache: string, manifest: string): ResolvedFiles | undefined {
  try {
    const text = readFileSync(cache, 'utf8');
    const { stamp, resolved } = JSON.parse(text) as { stamp: string; resolved: ResolvedFiles };
    return stamp === stampOf(manifest, resolved) ? resolved : undefined;
  } catch {
    return undefined;
  }
}

function writeResolved(cache: string, manifest: string, resolved: ResolvedFiles): void {
  try {
    writeWhole(cache, JSON.stringify({ stamp: stampOf(manifest, resolved), resolved }));
  } catch {
    // Where node_modules is read-only, every start is a cold one.
  }
}
