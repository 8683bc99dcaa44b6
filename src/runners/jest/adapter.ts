import { entryPath } from '../../system/entry.js';
import type { Adapter } from '../steered/adapter.js';
import { resultsWithout } from './results-file.js';

export const adapter: Adapter = {
  packages: ['jest'],
  versions: '^29.7 || ^30.0',
  interactive: /^--(watch|watchAll|help|listTests|showConfig|clearCache)$/,
  outputs: ['coverage'],
  command: () => ({
    args: ['--require', entryPath('jest-worker.cjs'), entryPath('jest-host.cjs')],
  }),
  reportWithout: resultsWithout,
  merge: ({ installed, partsFolder, reportFolder, args }) => ({
    args: [entryPath('jest-merge.cjs'), installed.home, partsFolder, reportFolder, ...args],
    writes: [reportFolder],
  }),
};
