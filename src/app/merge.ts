import { basename, resolve } from 'node:path';
import type { RunResult } from '../model/results.js';
import type { Outcome } from '../model/tests.js';
import { exitCodes } from '../model/verdict.js';
import { runners } from '../runners/index.js';
import { holdsOtherData, readTimings, writeTimings } from '../suite/machines/timings.js';
import { verdictOn } from '../suite/machines/verdict.js';

export interface MergeOptions {
  dir: string;
  cwd: string;
  timings?: string;
  warn: (text: string) => void;
}

/** One verdict from many machines' results. `written` has the absolute paths of what it wrote. */
export async function merge(
  options: MergeOptions,
): Promise<{ result: RunResult; project: string; written: string[] }> {
  const { cwd } = options;
  const warnings: string[] = [];
  const warn = (text: string): void => {
    warnings.push(text);
    options.warn(text);
  };
  const dir = resolve(cwd, options.dir);
  const merged = verdictOn(dir, cwd, warn);
  const { result, outcomes, reported } = merged;
  for (const text of result.warnings) warn(text);
  const written: string[] = [];

  // A runner's merge also fails when tests have, so that counts only in a run that is otherwise green.
  const fail = (message: string): void => {
    if (result.exitCode === exitCodes.ok)
      Object.assign(result, { exitCode: exitCodes.failed, error: { message } });
  };
  for (const { rawReport } of runners)
    written.push(...((await rawReport?.merge(merged, { dir, cwd, warn, fail })) ?? []));

  if (options.timings !== undefined) {
    const path = resolve(cwd, options.timings);
    if (result.exitCode !== exitCodes.ok) {
      warn('The timings were not updated, so that a shard which is run again gets the same tests.');
    } else if (holdsOtherData(path)) {
      warn(`${path} holds something other than timings of version 1, so it was left as it is.`);
    } else {
      updateTimings(path, outcomes);
      written.push(path);
    }
  }
  const project = reported.find(({ end }) => end)?.end?.project || basename(cwd);
  return { result: { ...result, warnings }, project, written };
}

/** Tests that were not in this run keep their records: it may have been a selection. */
function updateTimings(path: string, outcomes: Map<string, Outcome[]>): void {
  const timings = readTimings(path, () => {});
  for (const [suite, own] of outcomes) {
    const measured = own.map(({ key, durationMs, attempts }): [string, number] => [
      key,
      Math.round(durationMs / Math.max(1, attempts)),
    ]);
    timings.set(suite, new Map([...(timings.get(suite) ?? []), ...measured]));
  }
  writeTimings(path, timings);
}
