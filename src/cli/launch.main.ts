// Starts the CLI's bundle from V8's code cache, which halves the time to its first check.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { cachePath, markOf } from '../system/cache-folder.js';
import { entryPath } from '../system/entry.js';
import { writeWhole } from '../system/files/io.js';

const bundle = entryPath('cli.cjs');
const loadPlainly = createRequire(bundle);
const loaded = new Map<string, unknown>();

// A cache holds the functions that one run called, and a suite calls many that a gate does not.
const purpose = process.argv.includes('test') ? 'test' : 'gate';

/** `file` is one function, as tasks/build.js writes it. Returns what it exports. */
function runCached(file: string): unknown {
  const cache = cachePath(file, purpose);
  // V8 itself checks no more of the source than its length.
  const stamp = Buffer.from(`${markOf(file)}\n`.padEnd(64));
  const cachedData = readCache(cache, stamp);
  const script = new Script(readFileSync(file, 'utf8'), { filename: file, cachedData });
  if (!cachedData || script.cachedDataRejected)
    process.once('exit', (code) => isWorthKeeping(code) && writeCache(cache, stamp, script));
  const module = { exports: {} };
  (script.runInThisContext() as (...args: unknown[]) => void)(load, module, module.exports, file);
  return module.exports;
}

function readCache(cache: string, stamp: Buffer): Buffer | undefined {
  try {
    const bytes = readFileSync(cache);
    return stamp.equals(bytes.subarray(0, stamp.length)) ? bytes.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

/** A run that was refused, or only printed help, has called too little. */
function isWorthKeeping(exitCode: number): boolean {
  return exitCode !== 2 && !process.argv.some((word) => word === '--help' || word === '--version');
}

function writeCache(cache: string, stamp: Buffer, script: Script): void {
  try {
    writeWhole(cache, Buffer.concat([stamp, script.createCachedData()]));
  } catch {
    // Where node_modules is read-only, every start is a cold one.
  }
}

function load(name: string): unknown {
  if (name.startsWith('./cli-')) {
    if (!loaded.has(name)) loaded.set(name, runCached(join(bundle, '..', name)));
    return loaded.get(name);
  }
  const slow = /^(node:)?(child_process|crypto|fs\/promises|net|v8)$/.test(name);
  return slow ? loadWhenUsed(name) : loadPlainly(name);
}

/** Such modules take Node a tenth of a quick gate's time to load, and probes use none of them. */
function loadWhenUsed(name: string): unknown {
  let exported: object | undefined;
  const real = (): object => (exported ??= loadPlainly(name) as object);
  return new Proxy(
    {},
    {
      get: (_, key): unknown => Reflect.get(real(), key),
      ownKeys: () => Reflect.ownKeys(real()),
      getOwnPropertyDescriptor: () => ({ configurable: true, enumerable: true }),
    },
  );
}

runCached(bundle);
