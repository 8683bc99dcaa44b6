import { dirname, join } from 'node:path';
import { markOf } from './cache-file.js';

/** npm, pnpm and Yarn rewrite one of these at each install, after which a request may lead elsewhere. */
const installLists = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml'];

export function installListsIn(packagesFolder: string): string[] {
  return installLists.map((list) => join(packagesFolder, list));
}

/** Changes whenever packages are installed where code in this folder would find them. */
export function installMarkOf(folder: string): string {
  const marks = installListsIn(join(folder, 'node_modules')).map(markOf).join();
  const parent = dirname(folder);
  return parent === folder ? marks : `${marks} ${installMarkOf(parent)}`;
}
