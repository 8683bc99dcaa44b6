import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

// Bundles sit two folders below the package root, as this file does, so the paths suit both.

/** A program of our own: the bundle that tasks/build.js makes of a `NAME.main.ts`. */
export type EntryPoint = `${string}.${'cjs' | 'js'}`;

export function entryPath(entry: EntryPoint): string {
  return fileURLToPath(new URL(`../../dist/lib/${entry}`, import.meta.url));
}

export function packageVersion(): string {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}
