// Gives the blobs of a run's shards to the user's reporters, by `vitest --merge-reports`.
import { rmSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { aroundCall, keepTypeTests } from './instance.js';

const [home = '', bin = '', blobs = '', extent = '', ...args] = process.argv.slice(2);

process.argv.splice(1, Infinity, bin, 'run', `--merge-reports=${blobs}`, ...args);
void aroundCall(home, 'mergeReports', async (vitest, merge) => {
  const { coverage } = vitest.config;
  // A merge by itself neither clears the last run's coverage, nor holds it back after a failure.
  if (coverage.enabled && coverage.clean)
    rmSync(coverage.reportsDirectory, { recursive: true, force: true });
  if (extent.includes('part')) Reflect.deleteProperty(coverage, 'thresholds');
  if (extent.includes('failed') && !coverage.reportOnFailure) coverage.enabled = false;
  keepTypeTests(vitest);
  return merge();
}).then(() => import(pathToFileURL(bin).href));
