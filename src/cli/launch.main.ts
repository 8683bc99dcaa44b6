// Starts the CLI's bundle as quickly as it can. docs/performance.md says what each step gains.
import { createRequire } from 'node:module';
import { runCached } from '../system/cache/code-cache.js';
import { entryPath } from '../system/entry.js';

const bundle = entryPath('cli.cjs');
const loadPlainly = createRequire(bundle);

/** The bundle's `require`. */
function load(name: string): unknown {
  const slow = /^(node:)?(child_process|crypto|fs\/promises|net|v8)$/.test(name);
  return slow ? loadWhenUsed(name) : loadPlainly(name);
}

/** Such modules take Node a tenth of a quick gate's time to load, and file probes use none of them. */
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

// The bundle is one function, as tasks/build.js writes it.
const start = runCached(bundle, {
  // A suite calls many functions that a gate does not.
  purpose: process.argv.includes('test') ? 'test' : 'gate',
  // A run that was refused, or only printed help, has called too few.
  isWorthKeeping: (exitCode) =>
    exitCode !== 2 && !process.argv.some((word) => word === '--help' || word === '--version'),
}) as (require: typeof load, filename: string) => void;

start(load, bundle);
