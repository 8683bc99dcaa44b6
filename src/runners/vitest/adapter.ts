import { entryPath } from '../../system/entry.js';
import type { Adapter } from '../steered/adapter.js';
import { blobWithout } from './blob.js';

export const adapter: Adapter = {
  packages: ['vitest'],
  subcommand: 'run',
  versions: '^3.0 || ^4.0 || ^5.0',
  interactive: /^(--ui|--watch|-w|--standalone|--help|--merge-?[rR]eports(=.*)?)$/,
  outputs: ['coverage', '.vitest-reports'],
  plainArgs: (args) => (args.some((word) => /^(--ui|--watch|-w)$/.test(word)) ? [] : ['run']),
  preload: 'vitest-preload.cjs',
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
