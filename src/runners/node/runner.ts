import { filledList, optional, text } from '../../schema/shapes.js';
import type { Runner } from '../../suite/runner.js';
import { steeredRunner } from '../steered/define.js';
import { adapter } from './adapter.js';
import type { NodeSuiteConfig } from './config.js';

const steered = steeredRunner({
  name: 'node',
  title: 'node:test',
  adapter,
});

export const node: Runner<NodeSuiteConfig> = {
  ...steered,
  keys: {
    ...steered.keys,
    files: optional(
      filledList(text('a glob'), 'a list of globs'),
      "The test files: by default Node's own choice.",
    ),
  },
  checkConfig: (config) =>
    config.command !== undefined && config.files
      ? {
          key: 'files',
          problem: 'is not used: the files are those that the command gives to Node.',
        }
      : steered.checkConfig?.(config),
  describe: ({ command, args = [], files }) => [
    ['run', command],
    [command ? 'steers' : 'run', ['node --test', ...args].join(' ')],
    ['files', files?.join(' ')],
  ],
  testFiles: ({ files = ['test'] }) => files,
};
