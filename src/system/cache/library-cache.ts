// Loading cucumber-js means finding, reading and compiling some 450 files, in every process of a
// run. This keeps where they were and what V8 made of them in one file. Node's own compile cache
// gains less, and would take in the user's code too. On any doubt, Node loads as usual.
import { readFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname, isAbsolute } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { Script } from 'node:vm';
import { cachePath, markOf, packagesFolderOf, readCache, writeCache } from './cache-file.js';
import { installListsIn } from './installs.js';

interface Pack {
  stamp: string;
  /** The file that a request from a folder resolves to. */
  resolved: Map<string, string>;
  files: Map<string, { source: string; code?: Buffer }>;
}

interface Loaded {
  exports: unknown;
  require(request: string): unknown;
  _compile(source: string, file: string, format?: string): unknown;
}

/** The parts of the CommonJS loader that such tools have always hooked. */
const loader = Module as unknown as {
  _resolveFilename: (request: string, parent?: { path?: string }, ...rest: unknown[]) => string;
  _nodeModulePaths: (folder: string) => string[];
  _extensions: { '.js': (module: Loaded, file: string) => void };
};

interface LibraryCacheOptions {
  /** The library's package.json. */
  manifest: string;
  name: string;
  /** Whether this process writes the cache when it is missing or stale. */
  writes: boolean;
}

/** Runs `load`, which must require library code only, and must do so synchronously. */
export function withLibraryCache(
  { manifest, name, writes }: LibraryCacheOptions,
  load: () => void,
): void {
  const cache = cachePath(manifest, name);
  const known = readPack(cache, manifest);
  if (!known && !writes) return load();
  const pack: Pack = known ?? { stamp: '', resolved: new Map(), files: new Map() };
  const scripts = new Map<string, Script>();
  const { _resolveFilename: resolve, _nodeModulePaths: pathsOf, _extensions: extensions } = loader;
  const loadJs = extensions['.js'];
  loader._resolveFilename = (request, parent, ...rest) => {
    const key = `${parent?.path}\0${request}`;
    const found = pack.resolved.get(key) ?? resolve.call(Module, request, parent, ...rest);
    pack.resolved.set(key, found);
    return found;
  };
  const paths: Record<string, string[]> = {};
  loader._nodeModulePaths = (folder) => [...(paths[folder] ??= pathsOf(folder))];
  extensions['.js'] = (module, path) => {
    const entry = pack.files.get(path) ?? (known ? undefined : entryFor(path));
    const script = entry && compile(entry, path);
    if (!entry || !script) return loadJs(module, path);
    pack.files.set(path, entry);
    scripts.set(path, script);
    const body = script.runInThisContext() as (...args: unknown[]) => void;
    body.call(module.exports, module.exports, requireOf(module, path), module, path, dirname(path));
  };
  try {
    load();
  } finally {
    loader._resolveFilename = resolve;
    loader._nodeModulePaths = pathsOf;
    extensions['.js'] = loadJs;
  }
  // V8 refuses code that was compiled under other flags.
  const isRefused = [...scripts.values()].some((script) => script.cachedDataRejected);
  if (known && !(writes && isRefused)) return;
  // Taken after the modules have run, so that it has the functions which loading calls.
  for (const [path, entry] of pack.files) entry.code = scripts.get(path)?.createCachedData();
  writeCache(cache, serialize({ ...pack, stamp: stampOf(manifest, pack) }));
}

/** Few files want more of `require` than to call it, and making all of it takes a twentieth of the loading. */
function requireOf(module: Loaded, path: string): (request: string) => unknown {
  let whole: NodeJS.Require | undefined;
  return new Proxy((request: string) => module.require(request), {
    get: (_, key) => Reflect.get((whole ??= createRequire(path)), key) as unknown,
  });
}

/** Undefined for a file that needs Node's own loader, which alone can serve `import()`. */
function entryFor(path: string): { source: string } | undefined {
  const text = readFileSync(path, 'utf8').replace(/\n\/\/# sourceMappingURL=.*\s*$/, '');
  if (!/\.c?js$/.test(path) || /\bimport\s*\(/.test(text)) return undefined;
  return {
    source: `(function (exports, require, module, __filename, __dirname) { ${text}\n})`,
  };
}

function compile(
  { source, code }: { source: string; code?: Buffer },
  filename: string,
): Script | undefined {
  try {
    return new Script(source, { filename, cachedData: code });
  } catch {
    // An ES module.
    return undefined;
  }
}

/** Changes when packages are installed, and when one of the pack's files is changed or removed. */
function stampOf(manifest: string, { resolved }: Pack): string {
  const lists = installListsIn(packagesFolderOf(manifest));
  const files = [...new Set(resolved.values())].filter((file) => isAbsolute(file));
  return [process.arch, ...[manifest, ...lists, ...files].map(markOf)].join(' ');
}

function readPack(cache: string, manifest: string): Pack | undefined {
  try {
    const bytes = readCache(cache);
    const pack = bytes && (deserialize(bytes) as Pack);
    return pack && pack.stamp === stampOf(manifest, pack) ? pack : undefined;
  } catch {
    return undefined;
  }
}
