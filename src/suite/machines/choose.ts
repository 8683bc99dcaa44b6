import { count, compareText } from '../../model/words.js';
import type { MachineRun, MergeProblem } from './gather.js';
import { hiddenFailure } from './origins.js';
import { planDifference } from './plans.js';

/** Which of the attempts in a folder make up the run. */
export interface Choice {
  /** Those that decide the verdict. All have ended. */
  counted: MachineRun[];
  /** Those whose raw reports are merged, oldest first. */
  reported: MachineRun[];
  problems: MergeProblem[];
}

type Warn = (text: string) => void;

const oneRunOnly = 'Merge one run at a time: give each run an empty folder of its own.';

/** `attempts` come oldest first. */
export function choose(attempts: MachineRun[], warn: Warn): Choice {
  const [first] = attempts;
  if (!first) return { counted: [], reported: [], problems: [] };
  const other = attempts.find((attempt) => splitOf(attempt) !== splitOf(first));
  if (other) {
    const sides = [first, other].map(
      (attempt) => `${attempt.shownPath} is from ${splitOf(attempt)}`,
    );
    const message = `The results are from different plans: ${sides.join(', but ')}.`;
    return { counted: [], reported: [], problems: [{ message, hint: oneRunOnly }] };
  }
  return first.queue
    ? lastRound(attempts, warn)
    : latestOfEachShard(attempts, first.shard?.total ?? 1, warn);
}

function splitOf({ queue, shard }: MachineRun): string {
  return queue
    ? 'a queue'
    : shard
      ? `a run in ${count(shard.total, 'shard')}`
      : 'a run without shards';
}

function latestOfEachShard(attempts: MachineRun[], total: number, warn: Warn): Choice {
  const indexOf = ({ shard }: MachineRun): number => shard?.index ?? 1;
  const latest = new Map(attempts.map((attempt) => [indexOf(attempt), attempt]));
  const chosen = [...latest.values()].sort((a, b) => indexOf(a) - indexOf(b));
  const problems = chosen.filter(({ end }) => !end).map(neverFinished);
  if (latest.size < total) problems.unshift(missingShards(latest, total));

  for (const attempt of attempts) {
    const rerun = latest.get(indexOf(attempt));
    if (!rerun || rerun.startedAt === attempt.startedAt) continue;
    const difference = planDifference(attempt, rerun);
    const alike = (other: MachineRun): boolean => !!other.end && !planDifference(attempt, other);
    // When every shard also ran the other plan, this is no rerun but a second run, with its own verdict.
    if (difference && new Set(attempts.filter(alike).map(indexOf)).size === total) {
      problems.push({ message: difference, hint: oneRunOnly });
      break;
    }
    const hidden = hiddenFailure(attempt, rerun);
    if (hidden) problems.push(hidden);
    else warn(`${rerun.shownPath} replaces the earlier attempt in ${attempt.shownPath}.`);
  }
  const counted = chosen.filter(({ end }) => end);
  return { counted, reported: counted, problems };
}

function missingShards(present: Map<number, MachineRun>, total: number): MergeProblem {
  const named: string[] = [];
  for (let index = 1; index <= total && named.length < 10; index++) {
    if (!present.has(index)) named.push(`${index}/${total}`);
  }
  const missing = total - present.size;
  const more = missing > named.length ? ` and ${missing - named.length} more` : '';
  return {
    message: `The results of ${missing === 1 ? 'shard' : 'shards'} ${named.join(', ')}${more} are missing.`,
    hint: 'Check that each job ran with --results, and that it uploads the folder even when it fails.',
  };
}

function neverFinished({ label, shownPath }: MachineRun): MergeProblem {
  return {
    message: `The run on ${label} started but never finished: it was killed, or is still going (${shownPath}).`,
    hint: 'Run it again.',
  };
}

/**
 * A queue's machines all stay to its end, so one that starts after that is a rerun. In the last
 * round a machine may be lost, as long as another saw the run through.
 */
function lastRound(attempts: MachineRun[], warn: Warn): Choice {
  let round: MachineRun[] = [];
  for (const attempt of attempts) {
    const over = round.every(({ end }) => !end || end.finishedAt < attempt.startedAt);
    if (over && round.some(({ end }) => end?.suites.length)) round = [];
    round.push(attempt);
  }
  const lost = round.filter(({ end }) => !end || end.result.exitCode > 128);
  const stayed = round.filter((attempt) => !lost.includes(attempt));
  const seenThrough = stayed.some(({ end }) => end?.suites.length);
  for (const { label } of seenThrough ? lost : [])
    warn(`The queue lost ${label}, and went on without it.`);

  const counted = (seenThrough ? stayed : round.filter(({ end }) => end)).sort((a, b) =>
    compareText(a.end?.finishedAt ?? '', b.end?.finishedAt ?? ''),
  );
  const problems = seenThrough ? [] : lost.filter(({ end }) => !end).map(neverFinished);
  const last = counted.findLast(({ end }) => end?.suites.length);
  const earlier = attempts.filter((attempt) => !round.includes(attempt));
  for (const attempt of earlier) {
    const code = attempt.end?.result.exitCode;
    const hidden = last && hiddenFailure(attempt, last);
    if (hidden) problems.push(hidden);
    else if (code)
      warn(
        `A later run of the queue replaces that of ${attempt.label}, which exited with ${code}.`,
      );
  }
  const difference = last && earlier.map((attempt) => planDifference(attempt, last)).find(Boolean);
  if (difference) problems.push({ message: difference, hint: oneRunOnly });
  return { counted, reported: attempts, problems };
}
