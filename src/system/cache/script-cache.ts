// Node's compile cache keeps what V8 makes of a file as it loads, which leaves out nearly every
// function. This one is taken at exit, so it has all that a run called.
import { isAscii } from 'node:buffer';
import { readFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { Script } from 'node:vm';
import { cachePath, markOf, readCache, writeCache } from './cache-file.js';

interface CodeCacheOptions {
  /** Runs of one purpose share a cache. */
  purpose: string;
  /** Whether a run that ends so has called enough to make the cache from. */
  isWorthKeeping: (exitCode: number) => boolean;
  /** Makes a script of the file's text. */
  wrap?: (text: string) => string;
}

/** Runs `file` as a script, from V8's code cache if there is a good one, and returns its value. */
export function runCached(
  file: string,
  { purpose, isWorthKeeping, wrap = (text) => text }: CodeCacheOptions,
): unknown {
  const cache = cachePath(file, purpose);
  const mark = markOf(file);
  // V8 itself checks no more of the source than its length.
  const cachedData = readCache(cache, [file]);
  const bytes = readFileSync(file);
  // To decode UTF-8 takes five times as long.
  const source = wrap(bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8'));
  const script = new Script(source, { filename: file, cachedData });
  if (!cachedData || script.cachedDataRejected) {
    process.once('exit', (code) => {
      // A file that was built anew during the run is not the one that this code is of.
      if (isWorthKeeping(code) && markOf(file) === mark)
        writeCache(cache, script.createCachedData(), [file]);
    });
  }
  return script.runInThisContext();
}

/** Loads a CommonJS file that does not call `import()` in the same way, for `require` to find. */
export function preloadCached(file: string, purpose: string): void {
  const require = createRequire(file);
  if (require.cache[file]) return;
  const body = runCached(file, {
    purpose,
    isWorthKeeping: () => true,
    wrap: (text) => Module.wrap(text),
  }) as (...args: unknown[]) => void;
  const module = Object.assign(new Module(file), { filename: file, loaded: true });
  body.call(module.exports, module.exports, require, module, file, dirname(file));
  require.cache[file] = module;
}
