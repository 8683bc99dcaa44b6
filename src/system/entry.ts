import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

// Bundles sit two folders below the package root, as this file does, so the paths suit both.

/** A program of our own: the bundle that tasks/build.js makes of a `NAME.main.ts`. */
export type EntryPoint = `${string}.${'cjs' | 'js'}`;

export function entryPath(entry: EntryPoint): string {
  return fileURLToPath(new URL(`../../dist/lib/${entry}`, import.meta.url));
}

export function packageVersion(): string {
  return (createRequire(import.meta.url)('../../package.json') as { version: string }).version;
}
