// Starts the CLI's bundle from V8's code cache, which halves the time to its first check.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';
import { cachePath, markOf } from '../system/cache-folder.js';
import { entryPath } from '../system/entry.js';
import { writeWhole } from '../system/files.js';

const bundle = entryPath('cli.cjs');

// The cache holds the functions that one run called, and a suite calls many that a gate does not.
const cache = cachePath(bundle, process.argv.includes('test') ? 'test' : 'gate');

// V8 itself checks no more of the source than its length.
const stamp = Buffer.from(`${markOf(bundle)}\n`.padEnd(64));

function cachedCode(): Buffer | undefined {
  try {
    const bytes = readFileSync(cache);
    return stamp.equals(bytes.subarray(0, stamp.length)) ? bytes.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

// The build makes it pure ASCII, which is quicker to decode as Latin-1.
const source = readFileSync(bundle, 'latin1');
const cachedData = cachedCode();
const script = new Script(`(function (require, __filename) { ${source}\n})`, {
  filename: bundle,
  cachedData,
});

if (!cachedData || script.cachedDataRejected) {
  process.once('exit', (code) => {
    // A run that was refused, or only printed help, has called too little to be worth keeping.
    if (code === 2 || process.argv.some((word) => word === '--help' || word === '--version'))
      return;
    try {
      writeWhole(cache, Buffer.concat([stamp, script.createCachedData()]));
    } catch {
      // Where node_modules is read-only, every start is a cold one.
    }
  });
}

const load = createRequire(bundle);

/** These take Node a tenth of a quick gate's time to load, and a gate of probes uses none of them. */
function loadWhenUsed(name: string): unknown {
  if (!/^node:(child_process|crypto|net|v8)$/.test(name)) return load(name);
  let loaded: object | undefined;
  const real = (): object => (loaded ??= load(name) as object);
  return new Proxy(
    {},
    {
      get: (_, key): unknown => Reflect.get(real(), key),
      ownKeys: () => Reflect.ownKeys(real()),
      getOwnPropertyDescriptor: () => ({ configurable: true, enumerable: true }),
    },
  );
}

(script.runInThisContext() as (...args: unknown[]) => void)(loadWhenUsed, bundle);
