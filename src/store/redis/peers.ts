import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Failure } from '../../model/failure.js';
import { readPackageJson } from '../../system/files/package-json.js';

/** Early releases of 5 lack `Job.moveToWait`, and 5.41 fails the tests of the queue. */
const usableVersions = '5.81 to 6';

/**
 * Loads the project's own BullMQ. package.json accepts any version of it, so that a project which
 * has another for its own jobs can install assure.
 */
export function loadBullMq(root: string): unknown {
  const load = createRequire(join(root, 'package.json'));
  const folderOf = (name: string): string | undefined => {
    try {
      return dirname(load.resolve(`${name}/package.json`));
    } catch {
      return undefined;
    }
  };
  const folder = folderOf('bullmq');
  const { version = '' } = (folder && readPackageJson(folder)) || {};
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (folder && major !== 6 && !(major === 5 && minor >= 81)) {
    const message = `--queue needs bullmq ${usableVersions}, and this project has ${version}`;
    throw new Failure('usage', message, {
      hint: `Run: npm install bullmq@${major === 5 ? 5 : 6}\nOr split the suite with --shard, which needs no queue.`,
    });
  }
  // BullMQ 5 brings its own ioredis.
  const missing = (major === 5 ? [] : ['bullmq', 'ioredis']).filter((name) => !folderOf(name));
  if (missing.length > 0) {
    const message = `--queue needs ${missing.join(' and ')}, which this project does not have`;
    throw new Failure('usage', message, { hint: `Run: npm install -D ${missing.join(' ')}` });
  }
  return load('bullmq');
}
