import { formatDuration } from '../model/duration.js';
import type { RunResult } from '../model/results.js';
import { exitCodes, holds } from '../model/verdict.js';
import { count, firstFew } from '../model/words.js';
import { isUnfinishedFile, Tally, testWords } from './figures.js';
import { oneLine } from './text.js';

export type CommandName = 'gate' | 'run' | 'test' | 'verify' | 'merge' | 'exec';

/** A run's verdict in words. The exit code alone picks the title, so the two cannot disagree. */
export interface Headline {
  ok: boolean;
  title: string;
  /** Whole sentences, or nothing. */
  detail: string;
}

export function headlineOf(result: RunResult, command: CommandName = commandOf(result)): Headline {
  const ok = result.exitCode === exitCodes.ok;
  if (ok && result.plan) return { ok, title: 'Dry run', detail: 'nothing was run.' };
  if (!ok && result.command?.exitCode === result.exitCode && result.drift.length === 0)
    return { ok, title: 'Failed', detail: `the command exited with code ${result.exitCode}.` };
  const title = ok ? goodTitles[command] : badTitle(result);
  return { ok, title, detail: sentencesOf(result, command).join(' ') };
}

export function headlineText({ title, detail }: Headline): string {
  return detail === '' ? `${title}.` : `${title}: ${detail}`;
}

const goodTitles: Record<CommandName, string> = {
  gate: 'Gate open',
  run: 'Done',
  test: 'Passed',
  verify: 'Verified',
  merge: 'Passed',
  exec: 'Done',
};

function commandOf(result: RunResult): CommandName {
  if (result.suites.length > 0) return 'test';
  return result.assurances.length === 0 && result.tasks.length > 0 ? 'run' : 'gate';
}

function badTitle({ exitCode }: RunResult): string {
  if (exitCode > 128) return 'Interrupted';
  if (exitCode === exitCodes.gateClosed) return 'Gate closed';
  if (exitCode === exitCodes.drift) return 'Drift';
  if (exitCode === exitCodes.usage) return 'Cannot run';
  return exitCode === exitCodes.failed ? 'Failed' : 'Could not finish';
}

function sentencesOf(result: RunResult, command: CommandName): string[] {
  const { assurances, tasks, suites, drift, error, exitCode } = result;
  const started = suites.some(({ tests, durationMs }) =>
    tests.some(
      (test) =>
        test.attempts > 0 ||
        (test.status !== 'blocked' && test.status !== 'not-run') ||
        (test.status === 'not-run' && isUnfinishedFile(test) && durationMs > 0),
    ),
  );
  const closed = !assurances.every(holds);
  const suiteErrors = suites.reduce((sum, suite) => sum + suite.errors.length, 0);
  const errors = suiteErrors + (error && exitCode <= 128 ? 1 : 0);

  const taskWords = new Tally(tasks).entries
    .filter(([status]) => command === 'run' || status !== 'passed' || assurances.length === 0)
    .map(([status, amount]) => `${count(amount, 'task')} ${status}`);
  const gateMatters = closed || !tasks.every(holds) || (!started && errors === 0);
  const causes = [
    drift.length > 0 &&
      `${count(drift.length, 'assurance no longer holds', 'assurances no longer hold')}`,
    errors > 0 && count(errors, 'error'),
    ...(gateMatters && closed ? [new Tally(assurances).words, ...taskWords] : []),
    ...(gateMatters && !closed ? [...taskWords, new Tally(assurances).words] : []),
  ].filter(Boolean);

  const sentences = causes.length > 0 ? [`${causes.join(', ')}.`] : [];
  if (started) sentences.push(`${causes.length > 0 ? 'Tests: ' : ''}${testWords(suites)}.`);
  else if (command === 'test' || command === 'merge') sentences.push('No tests were started.');
  else if (command === 'exec' && !result.command) sentences.push('The command was not started.');
  return [...sentences, ...selectionByOnly(result), ...storedResults(result)];
}

function selectionByOnly({ suites }: RunResult): string[] {
  const files = [...new Set(suites.flatMap(({ only = [] }) => only))].map(oneLine);
  return files.length > 0 ? [`Selected by .only in ${firstFew(files)}.`] : [];
}

/** A queue's machine may only pass on what others found, and that must not read as a fresh run. */
function storedResults({ suites }: RunResult): string[] {
  const stored = suites.filter(({ storedAgeMs }) => storedAgeMs !== undefined);
  if (stored.length === 0) return [];
  const ageMs = Math.max(...stored.map(({ storedAgeMs = 0 }) => storedAgeMs));
  const hours = Math.floor(ageMs / 3_600_000);
  const age =
    hours >= 48
      ? count(Math.floor(hours / 24), 'day')
      : hours > 0
        ? count(hours, 'hour')
        : formatDuration(ageMs);
  const part =
    stored.length < suites.length ? ` of ${stored.map(({ name }) => name).join(', ')}` : '';
  return [`Nothing${part} ran here: the queue's stored results are ${age} old.`];
}
