import { resolve } from 'node:path';
import type { NotSources } from '../fingerprint/inputs.js';
import { matcherOf } from '../fingerprint/patterns.js';
import type { Suite } from '../model/definitions.js';
import { runnerOf } from '../runners/index.js';
import { readRecords, writeRecords } from '../system/files/history-file.js';
import { portablePath } from '../system/files/io.js';
import { namedPaths } from './named-paths.js';
import { ownFilesOf } from './origin/own-files.js';
import type { Session } from './session.js';

const reportsFile = 'cache/reports.json';

/** What every runner takes for a test, wherever it lies. */
const namedAsTests = [
  '**/*.{test,spec,e2e-spec}.{js,jsx,cjs,mjs,ts,tsx,cts,mts}',
  '**/__snapshots__',
  '**/*.feature',
];

/**
 * The files that restart no service, unless it loads them. `outputs` are the absolute paths that the
 * runners' reporters write. Reports are remembered, since the next run may be given other flags.
 */
export function notSourcesOf(
  session: Session,
  suites: Suite[],
  outputs: string[] = [],
): NotSources {
  const { root, dirs, configFile } = session.settings;
  const { state } = session.workspace;
  const known = readRecords(state, reportsFile, (value) => value === true);
  const remember = (file: string): void => {
    if (!known.has(file)) writeRecords(state, reportsFile, known.set(file, true));
  };
  const { files, results = [] } = namedPaths(session.options);
  for (const path of [files, results, outputs].flat()) remember(portablePath(root, path));
  const tests = suites.flatMap((suite) =>
    (runnerOf(suite).testFiles?.(suite.config) ?? []).map((glob) =>
      glob.replace(
        /^(!?)(.*)$/s,
        (_, not: string, path: string) => not + portablePath(root, resolve(suite.cwd, path)),
      ),
    ),
  );
  const matcher = (globs: (string | undefined)[]): ((file: string) => boolean) =>
    matcherOf(
      root,
      globs.flatMap((glob) => (glob && !['.', 'package.json'].includes(glob) ? glob : [])),
    );
  const isListed = matcher([dirs.assure, configFile, '.assure', ...known.keys()]);
  const isRedirected = ownFilesOf(session);
  return {
    isTest: matcher([...tests, ...(suites.length > 0 ? namedAsTests : [])]),
    isOwn(file, isTracked) {
      if (isListed(file)) return true;
      if (isTracked || !isRedirected(resolve(root, file))) return false;
      remember(file);
      return true;
    },
  };
}
