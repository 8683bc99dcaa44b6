// Node's compile cache keeps what V8 makes of a file as it loads, which leaves out nearly every
// function. This one is taken at exit, so it has all that a run called.
import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { cachePath, markOf, readCache, writeCache } from './cache-file.js';

interface CodeCacheOptions {
  /** Runs of one purpose share a cache. */
  purpose: string;
  /** Whether a run that ends so has called enough to make the cache from. */
  isWorthKeeping: (exitCode: number) => boolean;
}

/** Runs `file` as a script, from V8's code cache if there is a good one, and returns its value. */
export function runCached(file: string, { purpose, isWorthKeeping }: CodeCacheOptions): unknown {
  const cache = cachePath(file, purpose);
  const mark = markOf(file);
  // V8 itself checks no more of the source than its length.
  const cachedData = readCache(cache, [file]);
  // The build escapes all but ASCII, and to decode UTF-8 would take five times as long.
  const source = readFileSync(file).toString('latin1');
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
