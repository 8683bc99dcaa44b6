// Joins the blobs of several machines by `vitest --merge-reports`, thresholds included.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { addReporter, aroundCall, builtInReporter, keepTypeTests } from './instance.js';

const [home = '', bin = '', partsFolder = '', reportFolder = '', ...args] = process.argv.slice(2);

process.argv.splice(1, Infinity, bin, 'run', `--merge-reports=${partsFolder}`, ...args);
void aroundCall(home, 'mergeReports', async (vitest, merge) => {
  vitest.config.coverage.reportsDirectory = join(reportFolder, 'coverage');
  addReporter(vitest, await builtInReporter(home, 'json', join(reportFolder, 'results.json')));
  keepTypeTests(vitest);
  return merge();
}).then(() => import(pathToFileURL(bin).href));
