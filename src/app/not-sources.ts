import { resolve } from 'node:path';
import type { Settings, Suite } from '../model/definitions.js';
import { runnerOf } from '../runners/index.js';
import { readRecords, writeRecords } from '../system/files/history-file.js';
import { portablePath } from '../system/files/io.js';
import type { StateFolder } from '../system/files/state-folder.js';

const reportsFile = 'cache/reports.json';

/**
 * Globs from the root of the files that restart no service. `reports` are the absolute paths that this
 * run writes to. They are remembered, since the next run may be given other flags.
 */
export function notSourcesOf(
  { root, dirs, configFile }: Settings,
  suites: Suite[],
  reports: string[],
  state: StateFolder,
): string[] {
  const known = readRecords(state, reportsFile, (value) => value === true);
  const fresh = reports.map((path) => portablePath(root, path)).filter((file) => !known.has(file));
  for (const file of fresh) known.set(file, true);
  if (fresh.length > 0) writeRecords(state, reportsFile, known);
  const tests = suites.flatMap((suite) =>
    (runnerOf(suite).testFiles?.(suite.config) ?? []).map((glob) =>
      glob.replace(
        /^(!?)(.*)$/s,
        (_, not: string, path: string) => not + portablePath(root, resolve(suite.cwd, path)),
      ),
    ),
  );
  const own = [dirs.assure, configFile, ...known.keys()].flatMap((file) => file ?? []);
  return [...own, ...tests].filter((file) => !['', '.', 'package.json'].includes(file));
}
