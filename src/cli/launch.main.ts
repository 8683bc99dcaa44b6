// Starts the CLI's bundle from V8's code cache. docs/performance.md says what that gains.
import { createRequire } from 'node:module';
import { runCached } from '../system/cache/script-cache.js';
import { entryPath } from '../system/entry.js';

const bundle = entryPath('cli.cjs');

// The bundle is one function, as tasks/build.js writes it.
const start = runCached(bundle, {
  // A suite calls many functions that a gate does not.
  purpose: process.argv.includes('test') ? 'test' : 'gate',
  // A run that was refused, or only printed help, has called too few.
  isWorthKeeping: (exitCode) =>
    exitCode !== 2 && !process.argv.some((word) => word === '--help' || word === '--version'),
}) as (require: NodeJS.Require, filename: string) => void;

start(createRequire(bundle), bundle);
