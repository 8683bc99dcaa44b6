import { entryPath } from '../../system/entry.js';
import type { Adapter } from '../steered/adapter.js';

export const adapter: Adapter = {
  packages: ['mocha'],
  versions: '8.2 - 12',
  interactive: /^(--watch|-w|--help|-h)$/,
  outputs: ['mochawesome-report'],
  preload: 'mocha-preload.cjs',
  addedArgs: ({ settings: { workers, retry, bail, inspector }, suite, request }) => ({
    first: ['--require', entryPath('mocha-plugin.cjs')],
    last: [
      ...(suite.config.args ?? []),
      ...(workers === undefined ? [] : [`--jobs=${workers}`]),
      ...(retry === undefined ? [] : [`--retries=${retry}`]),
      ...(bail ? ['--bail'] : []),
      ...(inspector ? ['--timeout=0'] : []),
      ...request.args,
    ],
  }),
};
