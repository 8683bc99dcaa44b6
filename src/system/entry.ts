import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

// Bundles sit two folders below the package root, as this file does, so the paths suit both.

/** The programs of our own that run in processes of their own; tasks/build.js bundles each. */
export type Entry =
  'module-host' | 'cucumber-host' | 'cucumber-worker' | 'relay' | 'reaper' | 'config-thread';

export function entryPath(entry: Entry): string {
  return fileURLToPath(new URL(`../../dist/lib/${entry}.js`, import.meta.url));
}

export function packageVersion(): string {
  return (createRequire(import.meta.url)('../../package.json') as { version: string }).version;
}
