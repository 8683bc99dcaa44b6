import {
  command as commandText,
  described,
  globs,
  name,
  optional,
  text,
} from '../../schema/shapes.js';
import type { Runner } from '../../suite/runner.js';
import type { CommandSuiteConfig } from './config.js';

/** Any test runner, through its command line. */
export const command: Runner<CommandSuiteConfig> = {
  name: 'command',
  title: 'command',
  pickedByKey: 'command',
  keys: {
    command: described(commandText, 'May hold {files}, or {shard} and {shards}; and {junit}.'),
    files: optional(globs, 'Globs of the test files that {files} stands for.'),
    junit: optional(text('a file name'), 'The name of the report that it writes to {junit}.'),
    uses: optional(name, 'The pool from which each worker gets a member.'),
  },
  checkConfig({ command, files, junit }) {
    const has = (slot: string): boolean =>
      command.replace(/\$\{shards?\}/g, '').includes(`{${slot}}`);
    if (has('files') && (has('shard') || has('shards'))) {
      const problem = 'has {files} and {shard}: either assure splits the work or the runner does.';
      return { key: 'command', problem };
    }
    if (has('files') && !files?.length)
      return { key: 'command', problem: 'has {files}, but "files" names none.' };
    if (files && !has('files'))
      return { key: 'files', problem: 'is not used: the command has no {files}.' };
    if (has('junit') && !junit)
      return { key: 'command', problem: 'has {junit}, but "junit" names no report.' };
    return undefined;
  },
  describe: ({ command, files, uses }) => [
    ['run', command],
    ['files', files?.join(', ')],
    ['uses', uses],
  ],
  testFiles: ({ files = [] }) => files,
  // Imported here, so that a gate does not load the shell parser and the globber for a suite.
  open: async (suite, context) => new (await import('./driver.js')).CommandDriver(suite, context),
};
