import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { entryPath } from '../../system/entry.js';
import type { Replay, ReportCommand } from '../steered/adapter.js';
import { thresholdFlag, usualReporter, withValuesJoined } from './command-line.js';

/**
 * A `node --test` with the user's reporters, each behind one of ours that gives it the shards' events.
 * Its one file leaves what V8 gathered in the shards, so that Node joins that, and applies thresholds.
 */
export function reportCommand({ origin, folders, scratch, settings }: Replay): ReportCommand {
  const gathered = join(scratch, 'v8');
  for (const folder of folders.map((one) => join(one, 'v8')).filter(existsSync))
    cpSync(folder, gathered, { recursive: true });
  const file = join(scratch, 'gathered.cjs');
  const code = `require('node:v8').stopCoverage();
require('node:fs').cpSync(${JSON.stringify(gathered)}, process.env.NODE_V8_COVERAGE, { recursive: true });`;
  writeFileSync(file, existsSync(gathered) ? code : '');
  const args = withValuesJoined(origin.args);
  const named = args.flatMap((word) => /^--test-reporter=(.*)/s.exec(word)?.[1] ?? []);
  const plugin = JSON.stringify(pathToFileURL(entryPath('node-report.cjs')).href);
  const reporters = (named.length > 0 ? named : [usualReporter(settings)]).map((name) => {
    const source = `import plugin from ${plugin}; export default plugin.replayTo(${JSON.stringify(name)});`;
    return `--test-reporter=data:text/javascript,${encodeURIComponent(source)}`;
  });
  const isKept = (word: string): boolean =>
    /^--(test-reporter-destination|(experimental-)?test-coverage|enable-source-maps|no-warnings)/.test(
      word,
    ) && !(settings.split && thresholdFlag.test(word));
  return { args: ['--test', ...reporters, ...args.filter(isKept), file] };
}
