import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readPackageJson } from '../../system/files/package-json.js';
import type { Adapter, InstalledRunner } from './adapter.js';

/** The runner that code in this folder would get. */
export function findRunner({ packages }: Adapter, folder: string): InstalledRunner | undefined {
  if (packages.length === 0) return { version: process.versions.node, home: '', bin: '--test' };
  for (let at = folder, below = ''; at !== below; [below, at] = [at, dirname(at)]) {
    for (const name of packages) {
      const link = join(at, 'node_modules', name);
      const { version, bin = [] } = readPackageJson(link) ?? {};
      if (version === undefined) continue;
      const home = realpathSync(link);
      return { version, home, bin: join(home, bin.find((path) => !/\b_/.test(path)) ?? '') };
    }
  }
  return undefined;
}
