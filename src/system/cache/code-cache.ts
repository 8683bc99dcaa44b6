// Node's compile cache keeps what V8 makes of a file as it loads, which leaves out nearly every
// function. This one is taken at exit, so it has all that a run called.
import { readFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { writeWhole } from '../files/io.js';
import { cachePath, markOf } from './folder.js';

interface CodeCacheOptions {
  /** Runs of one purpose share a cache. */
  purpose: string;
  /** Whether a run that ends so has called enough to make the cache from. */
  isWorthKeeping: (exitCode: number) => boolean;
}

/** Runs `file` as a script, from V8's code cache if there is a good one, and returns its value. */
export function runCached(file: string, { purpose, isWorthKeeping }: CodeCacheOptions): unknown {
  const cache = cachePath(file, purpose);
  // V8 itself checks no more of the source than its length.
  const stamp = Buffer.from(`${markOf(file)}\n`);
  const cachedData = readCode(cache, stamp);
  const script = new Script(readFileSync(file, 'utf8'), { filename: file, cachedData });
  if (!cachedData || script.cachedDataRejected)
    process.once('exit', (code) => isWorthKeeping(code) && writeCode(cache, stamp, script));
  return script.runInThisContext();
}

/**
 * V8 crashes on damaged code. So the file is the stamp and then the code twice: to compare the
 * copies takes less time than to load a library for checksums.
 */
function readCode(cache: string, stamp: Buffer): Buffer | undefined {
  try {
    const bytes = readFileSync(cache);
    const middle = (stamp.length + bytes.length) >> 1;
    const code = bytes.subarray(stamp.length, middle);
    const isFresh = stamp.equals(bytes.subarray(0, stamp.length));
    return isFresh && code.equals(bytes.subarray(middle)) ? code : undefined;
  } catch {
    return undefined;
  }
}

function writeCode(cache: string, stamp: Buffer, script: Script): void {
  try {
    const code = script.createCachedData();
    writeWhole(cache, Buffer.concat([stamp, code, code]));
  } catch {
    // Where node_modules is read-only, every start is a cold one.
  }
}
