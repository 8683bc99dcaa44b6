import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { entryPath } from '../../system/entry.js';
import type { Adapter } from '../steered/adapter.js';
import { blobWithout } from './blob.js';

export const adapter: Adapter = {
  packages: ['vitest'],
  subcommand: 'run',
  versions: '^3.0 || ^4.0 || ^5.0',
  interactive:
    /^(--ui|--watch|-w|--standalone|--help|--clear-?[cC]ache|--(merge-?[rR]eports|list-?[tT]ags)(=.*)?)$/,
  outputs: ['coverage', '.vitest-reports'],
  plainArgs: (args) => (args.some((word) => /^(--ui|--watch|-w)$/.test(word)) ? [] : ['run']),
  preload: 'vitest-preload.cjs',
  report({ installed: { home, bin }, origin, folders, scratch, settings, hasFailed }) {
    const blobs = folders.map((folder) => join(folder, 'blob.json')).filter(existsSync);
    if (blobs.length === 0) return undefined;
    for (const [index, blob] of blobs.entries()) renameSync(blob, join(scratch, `${index}.json`));
    const extent = `${settings.split ? 'part' : 'whole'},${hasFailed ? 'failed' : 'passed'}`;
    const own = [entryPath('vitest-report.cjs'), home, bin, scratch, extent];
    return { args: [...origin.execArgv, ...own, ...origin.args] };
  },
  reportWithout: blobWithout,
  merge: ({ installed, partsFolder, reportFolder, args }) => ({
    args: [
      entryPath('vitest-merge.cjs'),
      installed.home,
      installed.bin,
      partsFolder,
      reportFolder,
      ...args,
    ],
    writes: [reportFolder],
  }),
};
