import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Failure } from '../../model/failure.js';

/** Loads optional peers from the user's project. `feature` is what needs them. */
export function loadPeers(root: string, names: string[], feature: string): unknown[] {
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
  return names.map((name): unknown => load(name));
}
