import { stripVTControlCharacters } from 'node:util';
import type { TestResult } from '../../model/results.js';
import type { PlannedTest } from '../../model/tests.js';
import { count } from '../../model/words.js';
import { describeEnding, succeeded } from '../../system/process/ending.js';
import type { Estimate } from '../../suite/estimate.js';
import type { CommandOutput } from './invoke.js';
import type { ReportedCase } from './junit-xml.js';
import type { Locator } from './locate.js';

const longestMessage = 8000;

/** What one command showed about one of its tests. */
export interface Judgement {
  test: PlannedTest;
  durationMs: number;
  log?: string;
  cases: TestResult[];
  /** Why it fails, apart from any failed case. */
  fault?: string;
  /** It fails because its command did, and the cause may lie in another file of the batch. */
  byAssociation?: boolean;
}

export function fails({ fault, cases }: Judgement): boolean {
  return fault !== undefined || cases.some(({ status }) => status === 'failed');
}

export interface Knowledge {
  locator: Locator;
  estimate: Estimate;
  /** For what the user should mend in the command. Each topic is told once. */
  warn(topic: string, text: string): void;
}

type Located = ReportedCase & { file?: string };

/** Weighs the exit code and the report together: a failure in either is a failure. */
export function judge(tests: PlannedTest[], result: CommandOutput, known: Knowledge): Judgement[] {
  const { report, log } = result;
  const given = new Set(tests.flatMap(({ file }) => file ?? []));
  const reported = report && 'cases' in report ? report.cases : [];
  const located = reported.map((one) => ({ ...one, file: known.locator.fileOf(one.clues, given) }));
  const byFile = new Map([...given].map((file): [string, Located[]] => [file, []]));
  // The first test holds the cases that belong to no file of the batch.
  const strays: Located[] = [];
  for (const one of located) {
    const own = byFile.get(one.file ?? '');
    const unasked = !own && one.file !== undefined && given.size > 0;
    if (unasked) known.warn('unasked', unaskedWarning(one.file ?? ''));
    if (own) own.push(one);
    else if (!unasked || one.status === 'failed') strays.push(one);
  }
  const namesFiles = given.size > 0 && located.some(({ file }) => file !== undefined);
  if (!namesFiles && given.size > 1 && located.length > 0) known.warn('unnamed', unnamedWarning);

  const fault = commandFault(result, located);
  const strayFailure = strays.find(({ status }) => status === 'failed');
  const judgements = tests.map((test, position): Judgement => {
    const own = byFile.get(test.file ?? '') ?? [];
    const cases = caseResults(test, position === 0 ? [...own, ...strays] : own, result);
    const judgement = { test, cases, durationMs: 0, log: log.shownPath };
    const byAssociation = tests.length > 1 && !own.some(({ status }) => status === 'failed');
    const together = `Ran in one command with ${tests[0]?.id}`;
    if (fault !== undefined) {
      const words = position === 0 ? explain(fault, tests, result) : `${together}, which ${fault}.`;
      return { ...judgement, fault: words, byAssociation };
    }
    if (namesFiles && own.length === 0) {
      // A runner may stop at a failure in another file, as pytest does for one that does not load.
      if (!succeeded(result.ending)) return { ...judgement, fault: notReached, byAssociation };
      return { ...judgement, fault: notInReport };
    }
    if (!strayFailure) return judgement;
    if (position === 0) return { ...judgement, byAssociation };
    const words = `${together}. "${strayFailure.name}" failed, and the report does not tie it to one of the files.`;
    return { ...judgement, fault: log.masker.mask(words), byAssociation };
  });
  shareTime(judgements, result.durationMs, namesFiles ? undefined : known.estimate);
  return judgements;
}

const notReached = 'The command failed, and its report has no test from this file.';

const notInReport =
  "The runner was given this file, but its report has no test from it. If the runner's own " +
  'configuration leaves the file out, leave it out of "files" too, with a pattern that starts with "!".';

const unnamedWarning =
  'its JUnit report does not say which file each test is in, so a failure fails its whole batch, ' +
  'and a file that the runner passes over goes unnoticed. Have the reporter write a "file" attribute.';

function unaskedWarning(file: string): string {
  return `the runner also ran ${file}, which it was not given: it takes file names as filters. A pass there is not counted.`;
}

/** What went wrong that no failed case accounts for, as the end of a sentence about the command. */
function commandFault(
  { ending, report }: CommandOutput,
  cases: ReportedCase[],
): string | undefined {
  const ended = describeEnding(ending);
  if (ending.kind !== 'exited') return ended;
  if (report && 'problem' in report)
    return `${ended} ${succeeded(ending) ? 'but' : 'and'} ${report.problem}`;
  if (succeeded(ending) || cases.some(({ status }) => status === 'failed')) return undefined;
  return report ? `${ended}, though its JUnit report shows no failure` : ended;
}

function explain(fault: string, tests: PlannedTest[], { log, report }: CommandOutput): string {
  const batch =
    tests.length > 1 ? ` It ran ${count(tests.length, 'file')}, and all count as failed.` : '';
  const remedy = batch && !report ? ' Set "junit" on the suite to tell them apart.' : '';
  return [`The command ${fault}.${batch}${remedy}`, ...log.tail(20)].join('\n');
}

function caseResults(test: PlannedTest, cases: Located[], { log }: CommandOutput): TestResult[] {
  const seen = new Map<string, number>();
  return cases.map(({ name: rawName, status, durationMs, message, file }) => {
    const name = log.masker.mask(rawName);
    const id = `${file ?? test.id} > ${name}`;
    const nth = (seen.get(id) ?? 0) + 1;
    seen.set(id, nth);
    const why = message ?? (status === 'failed' ? 'The report gives no reason.' : undefined);
    return {
      id: nth > 1 ? `${id} #${nth}` : id,
      name,
      status,
      durationMs,
      attempts: 1,
      worker: null,
      file,
      message: why && log.masker.mask(stripVTControlCharacters(why)).slice(0, longestMessage),
      log: why && log.shownPath,
    };
  });
}

/**
 * Splits the command's time between its files: by the report, with start-up shared equally, or
 * else in proportion to their records, which then improve as batches are mixed from run to run.
 */
function shareTime(judgements: Judgement[], totalMs: number, estimate?: Estimate): void {
  const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);
  const reported = judgements.map(({ cases }) => sum(cases.map(({ durationMs }) => durationMs)));
  const startUp = Math.max(1, (totalMs - sum(reported)) / judgements.length);
  const weights = judgements.map(
    ({ test }, at) => estimate?.([test]) ?? (reported[at] ?? 0) + startUp,
  );
  const scale = totalMs / sum(weights);
  for (const [at, judgement] of judgements.entries()) {
    judgement.durationMs = Math.round((weights[at] ?? 0) * scale);
  }
}
