import { randomUUID } from 'node:crypto';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { basename, extname, join, resolve } from 'node:path';
import { Failure, messageOf } from '../../model/failure.js';
import type { CiPlace, JobTraits, Revision } from '../../model/origin.js';
import type { RunResult } from '../../model/results.js';
import type { Durations, Outcome, PlannedTest } from '../../model/tests.js';
import { digest } from '../../system/files/digest.js';
import { writeWhole } from '../../system/files/io.js';
import { safeFileName } from '../../system/files/state-folder.js';
import type { Shard } from './shard.js';

/** The names that `openResults` gives. A merge reads these, and passes over all other files. */
export const resultsFileName = /^assure-(run|shard-\d+-of-\d+|queue-[\da-f]{8})\.json$/;

/** What the results are of. A run that stopped early has none of it, nor has an older file. */
export interface RecordedOrigin {
  revision?: Revision;
  job?: JobTraits;
  ci?: CiPlace;
}

/** One machine's results file. Until its run ends, it has no `end`. */
export interface MachineRecord extends RecordedOrigin {
  version: 1;
  machine: string;
  shard?: Shard;
  queue: boolean;
  startedAt: string;
  end?: {
    finishedAt: string;
    project: string;
    /** Without the suites' tests: those are in `suites`. */
    result: RunResult;
    suites: SuiteRecord[];
  };
}

export type Planned = Pick<PlannedTest, 'id' | 'key' | 'name' | 'file' | 'line'>;

export interface SuiteRecord {
  name: string;
  /** The whole plan, of all machines. */
  planned: Planned[];
  /** A digest of the durations that the plan was split by. */
  timings: string;
  outcomes: Outcome[];
  /** `pass` under `--allow-empty`. An older file may have `warn` or nothing, and both now fail. */
  ifAllSkipped?: 'pass' | 'warn' | 'fail';
  /** The runner's raw report, beside the results file. The size shows if it arrives cut off. */
  messages?: { file: string; bytes: number };
}

export interface SuiteShare {
  name: string;
  planned: PlannedTest[];
  durations: Durations;
  /** This machine's share; under a queue, all. */
  outcomes: Outcome[];
  allowEmpty?: boolean;
}

export interface ResultsWriter {
  describe(origin: RecordedOrigin): void;
  /** Where a suite's runner is to write its raw report. */
  rawReportFile(suite: string, extension: string): string;
  /** All the paths that `rawReportFile` has given. */
  rawReportFiles(): string[];
  /** All of it must be masked already, the raw reports too. */
  write(run: { result: RunResult; project: string; suites: SuiteShare[] }): void;
}

/** Replaces this shard's earlier results at once, so that a killed rerun leaves no old verdict. */
export function openResults(
  dir: string,
  { shard, machine, queue }: { shard?: Shard; machine: string; queue: boolean },
  rawExtensions: string[],
): ResultsWriter {
  const part = shard ? `shard-${shard.index}-of-${shard.total}` : 'run';
  // A queue's rerun repeats only what failed, so the files of its earlier machines are still needed.
  const stem = `assure-${queue ? `queue-${randomUUID().slice(0, 8)}` : part}`;
  const start: MachineRecord = {
    version: 1,
    machine,
    shard,
    queue,
    startedAt: new Date().toISOString(),
  };
  const rawReports = new Map<string, string>();
  const save = (record: MachineRecord): void =>
    writeWhole(join(dir, `${stem}.json`), `${JSON.stringify(record)}\n`);
  const earlierRawReports = (): string[] =>
    readdirSync(dir)
      .filter((name) => name.startsWith(`${stem}.`) && rawExtensions.includes(extname(name)))
      .map((name) => join(dir, name));

  writing(dir, () => {
    save(start);
    for (const path of earlierRawReports()) rmSync(path);
  });
  return {
    describe: (origin) => writing(dir, () => save(Object.assign(start, origin))),
    rawReportFile(suite, extension) {
      const path = resolve(dir, `${stem}.${safeFileName(suite)}${extension}`);
      rawReports.set(suite, path);
      return path;
    },
    rawReportFiles: () => [...rawReports.values()],
    write: ({ result, project, suites }) =>
      writing(dir, () => {
        const end = {
          finishedAt: new Date().toISOString(),
          project,
          result: { ...result, suites: result.suites.map((suite) => ({ ...suite, tests: [] })) },
          suites: suites.map((suite) => recordOf(suite, rawReports.get(suite.name))),
        };
        save({ ...start, end });
      }),
  };
}

function recordOf(
  { name, planned, durations, outcomes, allowEmpty }: SuiteShare,
  rawReport: string = '',
): SuiteRecord {
  const used = planned.map(({ key }) => `${key} ${durations.get(key)}`).sort();
  const bytes = rawReport && statSync(rawReport, { throwIfNoEntry: false })?.size;
  return {
    name,
    planned: planned.map(({ id, key, name, file, line }) => ({ id, key, name, file, line })),
    timings: digest(JSON.stringify(used)),
    outcomes,
    ifAllSkipped: allowEmpty ? 'pass' : 'fail',
    messages: bytes ? { file: basename(rawReport), bytes } : undefined,
  };
}

function writing(dir: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    throw new Failure('system', `Results cannot be written to ${dir}: ${messageOf(error)}`);
  }
}
