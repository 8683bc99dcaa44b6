import { randomUUID } from 'node:crypto';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { Failure, messageOf } from '../../model/failure.js';
import type { RunResult } from '../../model/results.js';
import type { Durations, Outcome, PlannedTest } from '../../model/tests.js';
import { digest } from '../../system/files/digest.js';
import { writeWhole } from '../../system/files/io.js';
import type { Masker } from '../../system/logs/masker.js';
import { safeFileName } from '../../system/files/state-folder.js';
import { maskMessages } from '../../runners/cucumber/merge/mask-messages.js';
import type { Shard } from './shard.js';

/** The names that `openResults` gives. A merge reads these, and passes over all other files. */
export const resultsFileName = /^assure-(run|shard-\d+-of-\d+|queue-[\da-f]{8})\.json$/;

/** One machine's results file. Until its run ends, it has no `end`. */
export interface MachineRecord {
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
  /** Cucumber's messages, beside the results file. The size shows if they arrive cut off. */
  messages?: { file: string; bytes: number };
}

export interface SuiteShare {
  name: string;
  planned: PlannedTest[];
  durations: Durations;
  /** This machine's share; under a queue, all. */
  outcomes: Outcome[];
}

export interface ResultsWriter {
  /** Where Cucumber's `message` formatter is to write. */
  messagesFile(suite: string): string;
  /** `masker` is for the messages; all else must be masked already. */
  write(run: { result: RunResult; project: string; suites: SuiteShare[]; masker?: Masker }): void;
}

/** Replaces this shard's earlier results at once, so that a killed rerun leaves no old verdict. */
export function openResults(
  dir: string,
  { shard, machine, queue }: { shard?: Shard; machine: string; queue: boolean },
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
  const messagesFile = (suite: string): string =>
    resolve(dir, `${stem}.${safeFileName(suite)}.ndjson`);
  const save = (record: MachineRecord): void =>
    writeWhole(join(dir, `${stem}.json`), `${JSON.stringify(record)}\n`);
  const ownMessages = (): string[] =>
    readdirSync(dir)
      .filter((name) => name.startsWith(`${stem}.`) && name.endsWith('.ndjson'))
      .map((name) => join(dir, name));

  writing(dir, () => {
    save(start);
    for (const path of ownMessages()) rmSync(path);
  });
  return {
    messagesFile,
    write: ({ result, project, suites, masker }) =>
      writing(dir, () => {
        // The run may have removed the folder, as `git clean` does.
        save(start);
        if (masker) for (const path of ownMessages()) maskMessages(path, masker);
        const end = {
          finishedAt: new Date().toISOString(),
          project,
          result: { ...result, suites: result.suites.map((suite) => ({ ...suite, tests: [] })) },
          suites: suites.map((suite) => recordOf(suite, messagesFile(suite.name))),
        };
        save({ ...start, end });
      }),
  };
}

function recordOf(
  { name, planned, durations, outcomes }: SuiteShare,
  messages: string,
): SuiteRecord {
  const used = planned.map(({ key }) => `${key} ${durations.get(key)}`).sort();
  const bytes = statSync(messages, { throwIfNoEntry: false })?.size;
  return {
    name,
    planned: planned.map(({ id, key, name, file, line }) => ({ id, key, name, file, line })),
    timings: digest(JSON.stringify(used)),
    outcomes,
    messages: bytes ? { file: basename(messages), bytes } : undefined,
  };
}

function writing(dir: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    throw new Failure('system', `Results cannot be written to ${dir}: ${messageOf(error)}`);
  }
}
