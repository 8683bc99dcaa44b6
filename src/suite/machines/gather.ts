import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as v from 'valibot';
import { messageOf } from '../../model/failure.js';
import { compareText } from '../../model/words.js';
import { portablePath, readText } from '../../system/files/io.js';
import { resultsFileName, type MachineRecord } from './results.js';

/** One run on one machine, as found in the folder. */
export interface MachineRun extends MachineRecord {
  path: string;
  /** For people: the path from the working folder, and "shard 2/3" or the like. */
  shownPath: string;
  label: string;
}

/** A reason why the results do not add up to a verdict. */
export interface MergeProblem {
  message: string;
  hint?: string;
}

export const fetchAgain = 'Fetch that artifact again, or rerun the job that made it.';

const time = v.pipe(v.string(), v.isoTimestamp());
const ordinal = v.pipe(v.number(), v.integer(), v.minValue(1));
const texts = v.record(v.string(), v.string());
const named = { name: v.string(), status: v.string(), durationMs: v.number() };
const node = v.looseObject({ ...named, message: v.string(), needs: v.array(v.string()) });
const test = { ...named, id: v.string(), attempts: v.number() };

/** As much of the shape as a merge relies on. Later versions may add fields. */
const record = v.looseObject({
  version: v.literal(1),
  machine: v.string(),
  shard: v.optional(v.object({ index: ordinal, total: ordinal })),
  queue: v.boolean(),
  startedAt: time,
  revision: v.optional(v.looseObject({ commit: v.string(), changes: texts })),
  job: v.optional(texts),
  ci: v.optional(texts),
  end: v.optional(
    v.looseObject({
      finishedAt: time,
      project: v.string(),
      result: v.looseObject({
        exitCode: v.number(),
        durationMs: v.number(),
        assurances: v.array(node),
        tasks: v.array(node),
        suites: v.array(
          v.looseObject({
            ...named,
            workers: v.number(),
            busy: v.number(),
            errors: v.array(v.string()),
          }),
        ),
        drift: v.array(v.looseObject({ name: v.string(), message: v.string() })),
        warnings: v.array(v.string()),
      }),
      suites: v.array(
        v.looseObject({
          name: v.string(),
          planned: v.array(v.looseObject({ id: v.string(), key: v.string(), name: v.string() })),
          timings: v.string(),
          outcomes: v.array(
            v.looseObject({
              ...test,
              key: v.string(),
              cases: v.optional(v.array(v.looseObject(test))),
            }),
          ),
          messages: v.optional(v.object({ file: v.string(), bytes: v.number() })),
        }),
      ),
    }),
  ),
});

/** Reads every results file in a folder and below it, oldest run first. */
export function gather(
  dir: string,
  cwd: string,
): { attempts: MachineRun[]; problems: MergeProblem[] } {
  const attempts: MachineRun[] = [];
  const problems: MergeProblem[] = [];
  const exists = statSync(dir, { throwIfNoEntry: false })?.isDirectory();
  for (const path of exists ? resultsFilesIn(dir).sort(compareText) : []) {
    const shownPath = portablePath(cwd, path);
    try {
      const found = readRecord(path);
      attempts.push({ ...found, path, shownPath, label: labelOf(found) });
    } catch (error) {
      problems.push({ message: `${shownPath} ${messageOf(error)}.`, hint: fetchAgain });
    }
  }
  if (attempts.length + problems.length === 0) {
    const shown = portablePath(cwd, dir) || '.';
    problems.push({
      message: exists
        ? `There are no results in ${shown}.`
        : `There are no results: ${shown} is not a folder.`,
      hint: 'Run `assure test --results DIR` on each machine, and collect those folders here.',
    });
  }
  return { attempts: attempts.sort((a, b) => compareText(a.startedAt, b.startedAt)), problems };
}

function resultsFilesIn(dir: string): string[] {
  return readdirSync(dir, { withFileTypes: true }).flatMap((entry) => {
    const path = join(dir, entry.name);
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : resultsFilesIn(path);
    return resultsFileName.test(entry.name) ? [path] : [];
  });
}

function readRecord(path: string): MachineRecord {
  let data: unknown;
  try {
    data = JSON.parse(readText(path));
  } catch (error) {
    const problem = error instanceof SyntaxError ? 'is cut off or damaged' : 'cannot be read';
    throw new Error(problem, { cause: error });
  }
  const [issue] = v.safeParse(record, data, { abortEarly: true }).issues ?? [];
  if (!issue) return data as MachineRecord;
  const field = v.getDotPath(issue);
  if (field === 'version' && issue.input !== undefined) {
    throw new Error(`has version ${issue.received} of the format, and this assure reads version 1`);
  }
  throw new Error(`is damaged: ${field ?? 'its content'} is missing or wrong`);
}

function labelOf({ shard, queue, machine }: MachineRecord): string {
  return shard && !queue ? `shard ${shard.index}/${shard.total}` : `machine ${machine}`;
}

/** Where a run's raw report for a suite is, and whether all of it arrived. */
export function rawReportOf(
  attempt: MachineRun,
  suite: string,
): { path: string; whole: boolean } | undefined {
  const messages = attempt.end?.suites.find(({ name }) => name === suite)?.messages;
  if (!messages) return undefined;
  const path = join(dirname(attempt.path), basename(messages.file));
  return { path, whole: statSync(path, { throwIfNoEntry: false })?.size === messages.bytes };
}
