import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { rawReportOf } from '../../suite/machines/gather.js';
import type { Merged } from '../../suite/machines/verdict.js';
import type { MergeContext } from '../../suite/runner.js';
import { scratchPath } from '../../system/files/scratch.js';
import { safeFileName, StateFolder } from '../../system/files/state-folder.js';
import { Log } from '../../system/logs/log.js';
import { Masker } from '../../system/logs/masker.js';
import { runProcess } from '../../system/process/child.js';
import { describeEnding, succeeded } from '../../system/process/ending.js';
import type { Adapter, ReportPart } from './adapter.js';
import { findRunner } from './installed.js';
import { filesRunAgain, relocate, unpackParts } from './parts.js';

interface MergingRunner {
  extension: string;
  title: string;
  adapter: Adapter;
}

/** Has the runner make one report of each of its suites. Returns the paths of what it wrote. */
export async function mergeParts(
  merged: Merged,
  context: MergeContext,
  runner: MergingRunner,
): Promise<string[]> {
  const written: string[] = [];
  for (const suite of merged.outcomes.keys()) {
    const packed = merged.reported
      .flatMap((attempt) => rawReportOf(attempt, suite) ?? [])
      .flatMap(({ path, whole }) => (whole && path.endsWith(runner.extension) ? path : []));
    if (packed.length > 0) written.push(...(await mergeSuite(suite, packed, context, runner)));
  }
  return written;
}

async function mergeSuite(
  suite: string,
  packed: string[],
  context: MergeContext,
  { title, adapter }: MergingRunner,
): Promise<string[]> {
  const partsFolder = scratchPath('parts');
  mkdirSync(partsFolder);
  const parts = await unpackParts(packed, partsFolder);
  const [first] = parts;
  if (!first) return [];
  const hasThresholds = parts.some(({ defersThresholds }) => defersThresholds);
  if (parts.every(({ files }) => files.length === 0)) {
    if (hasThresholds)
      context.fail(`${title} left no coverage of ${suite}, so its thresholds were not applied.`);
    return [];
  }
  const suiteFolder = resolve(context.cwd, first.folder);
  for (const part of parts) {
    relocate(part, resolve(part.cwd, relative(suiteFolder, context.cwd)), context.cwd);
    const replaced = filesRunAgain(part, parts).map((file) => resolve(context.cwd, file));
    if (replaced.length > 0 && !leaveOut(replaced, part, adapter))
      context.warn(
        `A report of ${suite} was cut short, as when ${title} is killed. The merged reports and coverage lack those of its tests that did not run again.`,
      );
  }
  const installed = findRunner(adapter, suiteFolder);
  if (!installed) {
    context[hasThresholds ? 'fail' : 'warn'](
      `${title} is not installed here, so the reports of ${suite} were not merged, and no coverage threshold was applied.`,
    );
    return [];
  }
  const reportFolder = join(context.dir, `${safeFileName(suite)}-report`);
  // The report of an earlier merge must not pass for this one's.
  rmSync(reportFolder, { recursive: true, force: true });
  const folders = { suiteFolder, partsFolder, reportFolder };
  const command = adapter.merge?.({ ...context, ...folders, installed, parts, args: first.args });
  if (!command) return [];
  const logging = { state: new StateFolder(context.cwd), masker: new Masker(), emit() {} };
  const log = new Log(logging, `merge-${suite}`, 'none');
  const env = { ...(process.env as Variables), ...command.env };
  const ending = await runProcess(
    { kind: 'node', args: command.args },
    { cwd: suiteFolder, env, log },
  );
  if (!succeeded(ending)) {
    const lead = `${title} ${describeEnding(ending)} as it merged the reports of ${suite}.`;
    context.fail([lead, ...log.tail()].join('\n'));
  }
  return command.writes.filter((path) => existsSync(path));
}

/** Takes the results of these test files out of a part. False if it could not be read, and is dropped. */
function leaveOut(testFiles: string[], part: ReportPart, { reportWithout }: Adapter): boolean {
  if (!reportWithout) return true;
  const isLeftOut = (path: string): boolean => testFiles.includes(resolve(path));
  for (const file of part.files) {
    let report: unknown;
    try {
      report = JSON.parse(readFileSync(file, 'utf8'));
    } catch {
      for (const dropped of part.files.splice(0)) rmSync(dropped);
      return false;
    }
    writeFileSync(file, JSON.stringify(reportWithout(report, isLeftOut)));
  }
  return true;
}
