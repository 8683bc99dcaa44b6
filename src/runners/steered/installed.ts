import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Adapter, InstalledRunner } from './adapter.js';

/** The runner that code in this folder would get. */
export function findRunner({ packages }: Adapter, folder: string): InstalledRunner | undefined {
  if (packages.length === 0) return { version: process.versions.node, home: '', bin: '--test' };
  for (let at = folder, below = ''; at !== below; [below, at] = [at, dirname(at)]) {
    for (const name of packages) {
      try {
        const home = realpathSync(join(at, 'node_modules', name));
        const manifest = readFileSync(join(home, 'package.json'), 'utf8');
        const { version, bin } = JSON.parse(manifest) as { version: string; bin: string | object };
        const scripts = typeof bin === 'string' ? [bin] : (Object.values(bin) as string[]);
        const script = scripts.find((path) => !/\b_/.test(path)) ?? '';
        return { version, home, bin: join(home, script) };
      } catch {
        // It is not installed here under this name.
      }
    }
  }
  return undefined;
}
