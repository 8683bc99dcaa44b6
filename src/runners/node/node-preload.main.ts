// Node has read its flags before any preload runs, so a `node --test` in a suite's command is started again.
import { join } from 'node:path';
import { entryPath } from '../../system/entry.js';
import { runInstead } from '../../system/observer/inside/starts.js';
import { steerOrPassOn } from '../steered/inside/preload.js';

const { execArgv, argv, execPath } = process;
const isOurs = execArgv.includes(entryPath('node-plugin.cjs'));
const flags = execArgv.filter((flag) => flag !== '--test' && flag !== '--');

steerOrPassOn(
  'node-preload.cjs',
  () => (execArgv.includes('--test') ? { home: '', args: isOurs ? [] : flags } : undefined),
  ({ replayFolder, args }) => {
    // Node reports on its coverage, and then copies what V8 gathered to this folder.
    if (replayFolder && args.includes('--experimental-test-coverage'))
      process.env.NODE_V8_COVERAGE ??= join(replayFolder, 'v8');
    if (!isOurs) runInstead(execPath, [entryPath('node-restart.cjs'), ...argv.slice(1)]);
  },
);
