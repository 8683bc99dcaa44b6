import { entryPath } from '../../system/entry.js';
import type { Adapter } from '../steered/adapter.js';

export const adapter: Adapter = {
  packages: ['mocha'],
  versions: '^10.0 || ^11.0 || ^12.0',
  interactive: /^(--watch|-w|--help|-h)$/,
  outputs: ['mochawesome-report'],
  command({ installed, settings: { workers, retry, bail, inspector }, suite, request }) {
    const parallel = workers === 1 ? ['--jobs=1'] : ['--parallel', `--jobs=${workers}`];
    return {
      args: [
        ...[installed.bin, '--require', entryPath('mocha-plugin.cjs')],
        ...(suite.config.args ?? []),
        ...(workers === undefined ? [] : parallel),
        ...(retry === undefined ? [] : [`--retries=${retry}`]),
        ...(bail ? ['--bail'] : []),
        ...(inspector ? ['--timeout=0'] : []),
        ...request.args,
      ],
    };
  },
};
