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
  // Imported here, so that other runs do not load the XML builder.
  if (junit) save(resolve(cwd, junit), (await import('../report/junit.js')).renderJunit(result));
  if (!html) return;
  const path = resolve(cwd, html);
  const toRoot = portablePath(dirname(path), resolve(root));
  save(path, renderHtml(result, { ...details, toRoot }));
}

/** Writes a file that the user asked for. */
export function save(path: string, content: string): void {
  try {
    writeWhole(path, content);
  } catch (error) {
    throw new Failure('system', `${path} could not be written: ${messageOf(error)}`);
  }
}
