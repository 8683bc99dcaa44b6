import { entryPath } from '../../system/entry.js';
import type { Adapter } from '../steered/adapter.js';
import { homeVariable } from './recorded.js';

export const adapter: Adapter = {
  packages: ['mocha'],
  versions: '8.2 - 12',
  interactive: /^(--watch|-w|--help|-h|--list-(interfaces|reporters))$/,
  outputs: ['mochawesome-report'],
  lacksPool: true,
  preload: 'mocha-preload.cjs',
  addedArgs: ({
    settings: { workers, forcesWorkers, retry, bail, inspector },
    suite,
    request,
  }) => ({
    first: ['--require', entryPath('mocha-plugin.cjs')],
    last: [
      ...(suite.config.args ?? []),
      ...(workers === undefined ? [] : [`--jobs=${workers}`]),
      ...(retry === undefined ? [] : [`--retries=${retry}`]),
      ...(bail ? ['--bail'] : []),
      ...(inspector ? ['--timeout=0'] : []),
      ...request.args,
      ...(forcesWorkers ? [`--jobs=${workers}`] : []),
    ],
  }),
  report: ({ installed, origin }) => ({
    args: [
      ...origin.execArgv,
      ...[installed.bin, '--require', entryPath('mocha-report.cjs')],
      ...origin.args,
    ],
    env: { [homeVariable]: installed.home },
  }),
};
