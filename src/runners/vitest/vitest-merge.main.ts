// Joins the blobs of several machines, as `vitest --merge-reports` does, thresholds included.
import { join } from 'node:path';
import { asVitest, openVitest } from './open-vitest.js';

const [home = '', partsFolder = '', reportFolder = '', ...args] = process.argv.slice(2);

asVitest(async () => {
  const opened = await openVitest(home, args, {
    mergeReports: partsFolder,
    coverage: { reportsDirectory: join(reportFolder, 'coverage') },
  });
  opened.addReporter(await opened.builtIn('json', join(reportFolder, 'results.json')));
  await opened.instance.mergeReports(partsFolder);
  await opened.instance.exit();
});
