import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

// Bundles sit two folders below the package root, as this file does, so the paths suit both.

/** The programs of our own that run in processes of their own; tasks/build.js bundles each. */
export type Entry =
  | 'cli.cjs'
  | 'module-host.cjs'
  | 'cucumber-host.cjs'
  | 'cucumber-worker.cjs'
  | 'relay.js'
  | 'reaper.js'
  | 'config-thread.js';

export function entryPath(entry: Entry): string {
  return fileURLToPath(new URL(`../../dist/lib/${entry}`, import.meta.url));
}

export function packageVersion(): string {
  return (createRequire(import.meta.url)('../../package.json') as { version: string }).version;
}
