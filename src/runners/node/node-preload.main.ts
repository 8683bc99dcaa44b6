// Node has read its flags before any preload runs, so a `node --test` in a suite's command is started again.
import { entryPath } from '../../system/entry.js';
import { runInstead } from '../../system/observer/inside/starts.js';
import { steerOrPassOn } from '../steered/inside/preload.js';

const { execArgv, argv, execPath } = process;
const isOurs = execArgv.includes(entryPath('node-plugin.cjs'));
const flags = execArgv.filter((flag) => flag !== '--test' && flag !== '--');

steerOrPassOn(
  'node-preload.cjs',
  () => (execArgv.includes('--test') ? { home: '', args: isOurs ? [] : flags } : undefined),
  () => isOurs || runInstead(execPath, [entryPath('node-restart.cjs'), ...argv.slice(1)]),
);
