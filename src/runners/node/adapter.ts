import type { Adapter } from '../steered/adapter.js';
import { nodeArgsFor } from './command-line.js';
import type { NodeSuiteConfig } from './config.js';
import { filesMatching, listingOfFiles } from './files.js';
import { filterFlags } from './filters.js';
import { reportCommand } from './report-command.js';

export const adapter: Adapter = {
  packages: [],
  versions: '>=20.19',
  interactive: /^--watch$/,
  outputs: ['coverage'],
  lacksRetries: true,
  lacksBail: true,
  preload: 'node-preload.cjs',
  listFiles: ({ config, cwd }, settings) =>
    listingOfFiles(filesMatching((config as NodeSuiteConfig).files, cwd), settings),
  addedArgs: ({ settings, request }) => ({
    first: [],
    last: filterFlags(settings.patterns, request.selection.tags),
  }),
  report: reportCommand,
  nodeArgs: ({ settings, suite, chosen }) =>
    nodeArgsFor(settings, chosen?.items.map(({ path }) => path) ?? [], suite.cwd),
};
