import { join } from 'node:path';
import { entryPath } from '../../system/entry.js';
import { addArgs, packageOfCommand, steerOrPassOn } from '../steered/inside/preload.js';
import type { RunnerSettings } from '../steered/protocol.js';
import { valueOf } from './flags.js';

/** Before 1.63 tests are chosen by their lines, which a test that `--tags` leaves out may share. */
function tagFilter({ patterns: { tags }, args }: RunnerSettings): string[] {
  if (tags === undefined) return [];
  if (valueOf(/^--grep-invert$/, args) === undefined) return [`--grep-invert=/^(?!${tags})/`];
  if (valueOf(/^(-g|--grep)$/, args) === undefined) return [`--grep=/${tags}/`];
  throw new Error('Before Playwright 1.63, --tags cannot join both --grep and --grep-invert.');
}

steerOrPassOn(
  'playwright-preload.cjs',
  () => {
    const home = packageOfCommand(/^(.*\/(?:@playwright\/test|playwright))\/cli\.js$/);
    const [, , subcommand, ...args] = process.argv;
    return home && subcommand === 'test' && !args.includes('--list') ? { home, args } : undefined;
  },
  (settings) => {
    const { added, args, canPause, listOnly, partFolder, replayFolder, inspector } = settings;
    const reporter = entryPath('playwright-reporter.cjs');
    const reporters = replayFolder
      ? [reporter]
      : [valueOf(/^--add-reporter$/, args) ?? [], reporter, partFolder ? 'blob' : []];
    const own = canPause ? [`--add-reporter=${reporters.flat().join(',')}`] : tagFilter(settings);
    addArgs({ first: added.first, last: [...added.last, ...(listOnly ? [] : own)] }, 1);
    // Playwright starts its workers with these flags.
    if (inspector || settings.scopes)
      process.execArgv.push('--require', entryPath('playwright-worker.cjs'));
    // Without this, Playwright serves its HTML report after a failure, and never ends.
    process.env.PLAYWRIGHT_HTML_OPEN ??= 'never';
    if (!listOnly && !canPause) process.env.PW_TEST_REPORTER = reporter;
    const blobFolder = replayFolder ?? partFolder;
    if (blobFolder) process.env.PLAYWRIGHT_BLOB_OUTPUT_FILE = join(blobFolder, 'report.zip');
  },
);
