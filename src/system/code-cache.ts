// Loading cucumber-js means finding, reading and compiling some 450 files, in every process of a
// run. This keeps where they were and what V8 made of them in one file, as Node 22's compile cache
// does for the compiling alone. It is only ever a shortcut: any doubt, and Node loads as usual.
import { readFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { Script } from 'node:vm';
import { markOf } from './cache-folder.js';
import { writeWhole } from './files/io.js';

interface Pack {
  stamp: string;
  /** The file that a request from a folder resolves to. */
  resolved: Map<string, string>;
  files: Map<string, { mark: string; source: string; code?: Buffer }>;
}

interface Loaded {
  exports: unknown;
  _compile(source: string, file: string, format?: string): unknown;
}

/** The parts of the CommonJS loader that such tools have always hooked. */
const loader = Module as unknown as {
  _resolveFilename: (request: string, parent?: { path?: string }, ...rest: unknown[]) => string;
  _extensions: { '.js': (module: Loaded, file: string) => void };
};

export interface CacheOptions {
  file: string;
  /** Files that change whenever packages are installed, and so may resolve elsewhere. */
  witnesses: string[];
  /** Whether this process writes the cache when it is missing or stale. */
  writes: boolean;
}

/** Runs `load`, which must require library code only, and must do so synchronously. */
export function withCodeCache({ file, witnesses, writes }: CacheOptions, load: () => void): void {
  const stamp = [process.version, process.arch, ...witnesses.map(markOf)].join(' ');
  const known = readPack(file, stamp);
  if (!known && !writes) return load();
  const pack: Pack = known ?? { stamp, resolved: new Map(), files: new Map() };
  const scripts = new Map<string, Script>();
  const { _resolveFilename: resolve, _extensions: extensions } = loader;
  const loadJs = extensions['.js'];
  loader._resolveFilename = (request, parent, ...rest) => {
    const key = `${parent?.path}\0${request}`;
    const found = pack.resolved.get(key) ?? resolve.call(Module, request, parent, ...rest);
    pack.resolved.set(key, found);
    return found;
  };
  extensions['.js'] = (module, path) => {
    const entry = pack.files.get(path) ?? (known ? undefined : entryFor(path));
    const script = entry && compile(entry, path);
    if (!entry || !script) return loadJs(module, path);
    pack.files.set(path, entry);
    scripts.set(path, script);
    const body = script.runInThisContext() as (...args: unknown[]) => void;
    body.call(module.exports, module.exports, createRequire(path), module, path, dirname(path));
  };
  try {
    load();
  } finally {
    loader._resolveFilename = resolve;
    extensions['.js'] = loadJs;
  }
  if (!known) writePack(file, pack, scripts);
}

/** Undefined for a file that needs Node's own loader, which alone can serve `import()`. */
function entryFor(path: string): { mark: string; source: string } | undefined {
  const mark = markOf(path);
  const text = readFileSync(path, 'utf8').replace(/\n\/\/# sourceMappingURL=.*\s*$/, '');
  if (!/\.c?js$/.test(path) || /\bimport\s*\(/.test(text)) return undefined;
  return {
    mark,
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

function readPack(file: string, stamp: string): Pack | undefined {
  try {
    const pack = deserialize(readFileSync(file)) as Pack;
    const fresh =
      pack.stamp === stamp && [...pack.files].every(([path, { mark }]) => markOf(path) === mark);
    return fresh ? pack : undefined;
  } catch {
    return undefined;
  }
}

function writePack(file: string, pack: Pack, scripts: Map<string, Script>): void {
  try {
    // Taken after the modules have run, so that it has the functions which loading calls.
    for (const [path, entry] of pack.files) entry.code = scripts.get(path)?.createCachedData();
    writeWhole(file, serialize(pack));
  } catch {
    // Where node_modules is read-only, every start is a cold one.
  }
}
