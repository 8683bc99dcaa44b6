import { entryPath } from '../../system/entry.js';
import type { Adapter } from '../steered/adapter.js';
import { resultsWithout } from './results-file.js';

export const adapter: Adapter = {
  packages: ['jest'],
  versions: '26.6 - 30',
  interactive: /^--(watch|watchAll|help|listTests|showConfig|clearCache|collectTests)$/,
  outputs: ['coverage'],
  preload: 'jest-preload.cjs',
  report: ({ installed: { home, bin }, origin, scratch, settings }) => ({
    args: [
      ...origin.execArgv,
      ...[entryPath('jest-report.cjs'), home, bin, scratch, settings.split ? 'part' : 'whole'],
      ...origin.args,
    ],
  }),
  reportWithout: resultsWithout,
  merge: ({ installed, partsFolder, reportFolder, args }) => ({
    args: [
      entryPath('jest-merge.cjs'),
      installed.home,
      installed.bin,
      partsFolder,
      reportFolder,
      ...args,
    ],
    writes: [reportFolder],
  }),
};
