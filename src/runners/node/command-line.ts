import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { entryPath } from '../../system/entry.js';
import { asGlob } from '../command/known-runners.js';
import type { RunnerSettings } from '../steered/protocol.js';
import { nodeMajor } from './files.js';

/** Node's arguments to run these files under assure. */
export function nodeArgsFor(settings: RunnerSettings, paths: string[], cwd: string): string[] {
  const files = paths.map((path) => `./${relative(cwd, path)}`);
  return [
    // An --import would send every test file through the ES module loader.
    ...['--require', entryPath('node-plugin.cjs'), '--test'],
    ...withReporters(settings),
    ...(settings.workers === undefined ? [] : [`--test-concurrency=${settings.workers}`]),
    ...settings.added.last,
    ...(nodeMajor >= 21 ? files.map(asGlob) : files),
  ];
}

export const thresholdFlag = /^--test-coverage-(lines|branches|functions)/;

/** Makes one word of each flag about reports and its value. */
export function withValuesJoined(args: string[]): string[] {
  const beforeValue =
    /(?<=(?:^|\0)--test-[\w-]*(?:reporter|destination|lines|branches|functions|include|exclude))\0/g;
  return args.join('\0').replace(beforeValue, '=').split('\0').filter(Boolean);
}

export function usualReporter({ terminal }: RunnerSettings): string {
  return nodeMajor >= 23 || terminal ? 'spec' : 'tap';
}

/** The user's arguments, with our reporter. Node pairs each with a destination by position. */
function withReporters(settings: RunnerSettings): string[] {
  const { replayFolder, split } = settings;
  const isOmitted = (word: string): boolean =>
    (settings.isRerun && /^--(test-reporter|(experimental-)?test-coverage)/.test(word)) ||
    (replayFolder !== undefined && word.startsWith('--test-reporter')) ||
    ((split ?? replayFolder) !== undefined && thresholdFlag.test(word));
  const args = withValuesJoined(settings.args).filter((word) => !isOmitted(word));
  const inOptions = process.env.NODE_OPTIONS?.split(' ') ?? [];
  const has = (flag: string): boolean =>
    [...args, ...inOptions].some((word) => word.split('=')[0] === flag);
  if (!has('--test-reporter') && !replayFolder)
    args.push(`--test-reporter=${usualReporter(settings)}`);
  const destination =
    has('--test-reporter-destination') || !has('--test-reporter')
      ? []
      : ['--test-reporter-destination=stdout'];
  const plugin = JSON.stringify(pathToFileURL(entryPath('node-plugin.cjs')).href);
  const code = `import plugin from ${plugin}; plugin.allowReporter(); export default plugin.report;`;
  // Ours comes first, so that it can make room for the listeners of the others. It has a destination
  // of its own, since --test-force-exit waits only for the first reporter that leaves each one.
  const ours = [
    `--test-reporter=data:text/javascript,${encodeURIComponent(code)}`,
    `--test-reporter-destination=${settings.notesFile}.out`,
  ];
  const isInOptions = inOptions.some((word) => word.split('=')[0] === '--test-reporter');
  return isInOptions ? [...destination, ...ours, ...args] : [...ours, ...args, ...destination];
}
