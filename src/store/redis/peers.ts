import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Failure } from '../../model/failure.js';

export type LoadPeer = (name: string) => unknown;

/** Finds optional peers in the user's project, or says what to install for `feature`. */
export function findPeers(root: string, names: string[], feature: string): LoadPeer {
  const load = createRequire(join(root, 'package.json'));
  const missing = names.filter((name) => {
    try {
      return !load.resolve(name);
    } catch {
      return true;
    }
  });
  if (missing.length > 0) {
    const message = `${feature} needs ${missing.join(' and ')}, which this project does not have`;
    throw new Failure('usage', message, { hint: `Run: npm install -D ${missing.join(' ')}` });
  }
  return load;
}
