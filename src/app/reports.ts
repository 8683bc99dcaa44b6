import { lstatSync, rmSync, statSync, truncateSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Failure, messageOf } from '../model/failure.js';
import type { RunResult } from '../model/results.js';
import type { Trends } from '../model/trends.js';
import { renderHtml } from '../report/html/page.js';
import { portablePath, writeWhole } from '../system/files/io.js';
import type { RunOptions } from './options.js';

/** Writes the files that `--junit` and `--html` ask for. A dry run has nothing to report. */
export async function writeReports(
  result: RunResult,
  { cwd = '.', junit, html, dryRun }: RunOptions,
  { root = cwd, ...details }: { project: string; trends?: Trends; root?: string },
): Promise<void> {
  if (dryRun) return;
  if (junit) {
    // Imported here, so that other runs do not load the XML builder.
    const { renderJunit } = await import('../report/junit.js');
    // GitLab looks for files from the top of the repository.
    const top = process.env.CI_PROJECT_DIR;
    const pathOf = top ? (path: string) => portablePath(top, resolve(root, path)) : undefined;
    save(resolve(cwd, junit), renderJunit(result, { pathOf }));
  }
  if (!html) return;
  const path = resolve(cwd, html);
  const toRoot = portablePath(dirname(path), resolve(root));
  save(path, renderHtml(result, { ...details, toRoot }));
}

/** Called before a run, so that one which is killed leaves no earlier report to pass for its own. */
export function clearReports({ cwd = '.', junit, html, dryRun }: RunOptions): void {
  if (dryRun) return;
  for (const path of [junit, html].flatMap((file) => (file ? resolve(cwd, file) : []))) {
    try {
      if (!statSync(path).isFile()) continue;
      if (lstatSync(path).isSymbolicLink()) truncateSync(path);
      else rmSync(path);
    } catch {
      // There is none, or else writing the new report fails too, and says why.
    }
  }
}

/** Writes a file that the user asked for. */
export function save(path: string, content: string): void {
  try {
    writeWhole(path, content);
  } catch (error) {
    throw new Failure('system', `${path} could not be written: ${messageOf(error)}`);
  }
}
