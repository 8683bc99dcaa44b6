// `--results`: this machine's part of the input to `assure merge`.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Failure, messageOf } from '../../model/failure.js';
import type { RunResult } from '../../model/results.js';
import type { Outcome } from '../../model/tests.js';
import { runners } from '../../runners/index.js';
import { openResults, type ResultsWriter } from '../../suite/machines/results.js';
import { masked } from '../../system/logs/masking.js';
import type { TestOptions } from '../options.js';
import type { Session } from '../session.js';
import type { Plan } from './suite-plan.js';
import { machineName, parseShard } from './request.js';

export function openResultsFile(options: TestOptions): ResultsWriter | undefined {
  const shard = parseShard(options.shard);
  if (options.results === undefined || options.dryRun) return undefined;
  return openResults(
    resolve(options.cwd ?? '.', options.results),
    { shard, machine: machineName({ shard }), queue: options.queue === true },
    runners.flatMap(({ rawReport }) => rawReport?.extension ?? []),
  );
}

/** `result` is masked already. */
export function writeResultsFile(
  writer: ResultsWriter,
  result: RunResult,
  session?: Session,
  ran?: { plan: Plan; outcomes: ReadonlyMap<string, Outcome[]> },
  allowEmpty?: boolean,
): void {
  if (!session) return writer.write({ result, project: '', suites: [] });
  const { masker } = session.workspace;
  for (const path of writer.rawReportFiles().filter((file) => existsSync(file))) {
    const owner = runners.find(({ rawReport }) => rawReport && path.endsWith(rawReport.extension));
    try {
      owner?.rawReport?.mask?.(path, masker);
    } catch (error) {
      throw new Failure('system', `Results cannot be written to ${path}: ${messageOf(error)}`);
    }
  }
  const suites = (ran?.plan ?? []).map(({ suite: { name }, planned, timings }) => ({
    name,
    planned: masked(planned, masker),
    durations: timings,
    outcomes: masked(ran?.outcomes.get(name) ?? [], masker),
    allowEmpty,
  }));
  writer.write({ result, project: session.settings.project, suites });
}
