import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import type { TestResult } from '../../model/results.js';
import type { PlannedTest } from '../../model/tests.js';
import { count } from '../../model/words.js';
import { describeEnding, succeeded } from '../../system/process/ending.js';
import type { Estimate } from '../../suite/estimate.js';
import { excerptOf } from './excerpt.js';
import type { CommandOutput } from './invoke.js';
import { foundNoTests } from './known-runners.js';
import { unfinishedTest } from './node-reporter.js';
import type { JudgeContext } from './judge-context.js';
import { placeCases } from './place-cases.js';
import { readNodeOutput, silentFileKind, silentFileWords, type LocatedCase } from './unrun.js';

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
  /** Why nothing in it ran, where that is no failure. */
  skipped?: string;
  /** It is a share of the suite that holds no test, so it counts as none. */
  empty?: boolean;
  /** Its command passed, and is counted under the batch's first file: nothing is known of this one. */
  countedElsewhere?: boolean;
}

export function fails({ fault, cases }: Judgement): boolean {
  return fault !== undefined || cases.some(({ status }) => status === 'failed');
}

const noReport = { cases: [], files: [], byPytest: false };

/** Weighs the exit code and the report together: a failure in either is a failure. */
export function judge(
  tests: PlannedTest[],
  result: CommandOutput,
  context: JudgeContext,
): Judgement[] {
  const { report, log, ending } = result;
  const { traits, mode } = context;
  const given = new Set(tests.flatMap(({ file }) => file ?? []));
  const read = report && 'cases' in report ? report : noReport;
  const placed = placeCases(read, given, succeeded(ending), context);
  const { all, byFile, strays, namesFiles } = placed;
  const pytest = traits.pytest || read.byPytest;
  const loadsEveryFile = traits.loadsEveryFile || pytest;
  const idle = ranNothing(result, all, pytest, context);
  const mayBeIdle = mode !== 'files' || traits.filtered || loadsEveryFile || namesFiles;
  const fault =
    faultOfMissingProgram(result) ??
    (idle && mayBeIdle ? undefined : commandFault(result, all, idle));

  const mayHaveStopped =
    traits.bails || all.some(({ message }) => message?.startsWith('collection failure'));

  /** For a file or part from which no test was reported, in a command that has no fault. */
  const withoutTests = ({ file }: PlannedTest): Partial<Judgement> => {
    if (file === undefined) return { empty: true };
    if (placed.loaded.has(file)) return { skipped: 'The runner loaded it, and ran no test in it.' };
    // A runner may stop at a failure in another file, as pytest does for one that does not load.
    if (!succeeded(ending) && !idle && (mayHaveStopped || !traits.filtered))
      return { fault: notReached, byAssociation: tests.length > 1 };
    if (traits.filtered || placed.unsure.has(file)) return { empty: true };
    return loadsEveryFile ? { skipped: 'The runner ran no test in it.' } : { fault: notInReport };
  };

  // The first test holds the cases that belong to no file of the batch.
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
    if (namesFiles ? own.length === 0 : idle && all.length === 0)
      return { ...judgement, ...withoutTests(test) };
    if (!report && traits.nodeTest) return { ...judgement, ...silentNodeFile(result, context) };
    if (!strayFailure) return judgement;
    if (position === 0) return { ...judgement, byAssociation };
    const words = `${together}. "${strayFailure.name}" failed, and the report does not tie it to one of the files.`;
    return { ...judgement, fault: log.masker.mask(words), byAssociation };
  });
  shareTime(judgements, result.durationMs, namesFiles ? undefined : context.estimate);
  if (!namesFiles && !(idle && all.length === 0) && !judgements.some(fails))
    countOnce(judgements, result);
  return judgements;
}

const notReached = 'The command failed, and its report has no test from this file.';

const notInReport =
  "The runner was given this file, but its report has no test from it. If the runner's own " +
  'configuration leaves the file out, leave it out of "files" too, with a pattern that starts with "!".';

/**
 * The runner may have passed over any of the files, so none counts as a test. The tests of the
 * report count, or with no report, the command itself.
 */
function countOnce([first, ...others]: Judgement[], { report, durationMs }: CommandOutput): void {
  if (!first || others.length === 0) return;
  for (const other of others) other.countedElsewhere = true;
  if (report) return;
  const name = `the command for ${first.test.id} and ${count(others.length, 'more file')}`;
  const ran = { durationMs: Math.round(durationMs), attempts: 1, worker: null };
  first.cases = [{ id: name, name, status: 'passed', ...ran }];
}

/** Whether the command found no test to run, and nothing else went wrong. */
function ranNothing(
  { ending, report, log }: CommandOutput,
  cases: LocatedCase[],
  pytest: boolean,
  { mode, traits }: JudgeContext,
): boolean {
  if (ending.kind !== 'exited' || cases.some(({ status }) => status !== 'skipped')) return false;
  if (report && 'problem' in report && !report.missing) return false;
  // Run whole, a runner that fails for want of tests would fail on its own too.
  if (mode !== 'once' && foundNoTests(ending.code, log.remembered, { ...traits, pytest }))
    return true;
  if (!succeeded(ending)) return false;
  if (report) return 'cases' in report && cases.length === 0;
  return traits.nodeTest && readNodeOutput(log.remembered).none;
}

/** With no report, node:test's output shows a file that it calls a pass for having said nothing. */
function silentNodeFile({ log }: CommandOutput, context: JudgeContext): Partial<Judgement> {
  const { mode, traits, cwd } = context;
  for (const name of readNodeOutput(log.remembered).passed) {
    if (!/\.[cm]?[jt]sx?$/.test(name) || !existsSync(resolve(cwd, name))) continue;
    const kind = silentFileKind(resolve(cwd, name));
    if (kind === 'script') continue;
    if (mode === 'files')
      return traits.filtered ? { empty: true } : { fault: silentFileWords[kind] };
    if (kind === 'cut-short' && !traits.filtered)
      return { fault: `${name}: ${silentFileWords[kind]}` };
  }
  return {};
}

/** A part of the command never ran, so its exit code of 0 proves nothing. */
function faultOfMissingProgram({ ending, missingProgram }: CommandOutput): string | undefined {
  if (missingProgram === undefined || !succeeded(ending)) return undefined;
  return `${describeEnding(ending)}, but the shell could not find "${missingProgram}". Correct the name or install it; if it is optional, ask first with \`command -v ${missingProgram}\``;
}

/** What went wrong that no failed case accounts for, as the end of a sentence about the command. */
function commandFault(
  { ending, report, log }: CommandOutput,
  cases: LocatedCase[],
  idle: boolean,
): string | undefined {
  const ended = describeEnding(ending);
  if (ending.kind !== 'exited') return ended;
  const also = (problem: string): string =>
    `${ended} ${succeeded(ending) ? 'but' : 'and'} ${problem}`;
  if (report && 'problem' in report) return also(report.problem);
  const unfinished = succeeded(ending) ? unfinishedTest(log.remembered) : undefined;
  if (unfinished)
    return also(
      `never finished the test ${unfinished}, as happens when something calls process.exit()`,
    );
  if (report && cases.length === 0) return also('wrote a JUnit report with no tests in it');
  if (idle) return also('ran no tests');
  if (succeeded(ending) || cases.some(({ status }) => status === 'failed')) return undefined;
  return report ? `${ended}, though its JUnit report shows no failure` : ended;
}

function explain(fault: string, tests: PlannedTest[], { output, report }: CommandOutput): string {
  const batch =
    tests.length > 1 ? ` It ran ${count(tests.length, 'file')}, and all count as failed.` : '';
  const remedy = batch && !report ? ' Set "junit" on the suite to tell them apart.' : '';
  return [`The command ${fault}.${batch}${remedy}`, ...excerptOf(output)].join('\n');
}

function caseResults(
  test: PlannedTest,
  cases: LocatedCase[],
  { log, output }: CommandOutput,
): TestResult[] {
  const seen = new Map<string, number>();
  let tailShown = false;
  const noReason = (): string => {
    const tail = tailShown ? [] : excerptOf(output);
    tailShown = true;
    return ['The report gives no reason.', ...tail].join('\n');
  };
  return cases.map(({ name: rawName, status, durationMs, attempts, message, file }) => {
    const name = log.masker.mask(rawName);
    const id = `${file ?? test.id} > ${name}`;
    const nth = (seen.get(id) ?? 0) + 1;
    seen.set(id, nth);
    const why = message ?? (status === 'failed' ? noReason() : undefined);
    return {
      id: nth > 1 ? `${id} #${nth}` : id,
      name,
      status,
      durationMs,
      attempts,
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
