import { formatDuration, parseDuration, type Duration } from '../../model/duration.js';
import { count } from '../../model/words.js';
import { linkToHost } from './host-link.js';
import { returnsAValue } from './returns-a-value.js';
import { answerToThrown, isFailedCommand } from './verdict.js';

export interface EventuallyOptions {
  /** How long to keep trying. Default: 5s. */
  within?: Duration;
  /** The pause between tries. Default: 100ms. */
  every?: Duration;
}

const timeUp = Symbol('time up');

const noVerdict =
  'it returned undefined: return a comparison, or `return true` after a call that gives nothing';

/**
 * Calls `attempt` until it neither throws nor returns `false`, `null`, `undefined` or a failed `$`
 * result, and returns its value. An attempt that only asserts need not return anything. When the
 * time is up it fails with the last reason and the number of tries.
 */
export async function eventually<T>(
  attempt: () => T | PromiseLike<T>,
  { within = '5s', every = '100ms' }: EventuallyOptions = {},
): Promise<Exclude<Awaited<T>, false | null>> {
  const [withinMs, everyMs] = [millisecondsOf('within', within), millisecondsOf('every', every)];
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<typeof timeUp>(
    (resolve) => (timer = setTimeout(resolve, withinMs, timeUp)),
  );
  let reason: unknown = new Error('the first try did not finish');
  let tries = 0;
  let pause: NodeJS.Timeout | undefined;
  const host = linkToHost();
  if (host) host.polls++;
  try {
    for (;;) {
      tries++;
      try {
        const value = await Promise.race([attempt(), deadline]);
        if (value === timeUp) break;
        // An attempt that only asserts returns undefined too, and has passed.
        if (value === undefined && returnsAValue(attempt)) reason = new Error(noVerdict);
        else if (isFailedCommand(value)) reason = value;
        else if (value === false || value === null) reason = unmet(`it returned ${String(value)}`);
        else return value as Exclude<Awaited<T>, false | null>;
      } catch (error) {
        reason = error;
      }
      const paused = new Promise((resolve) => (pause = setTimeout(resolve, everyMs)));
      if ((await Promise.race([deadline, paused])) === timeUp) break;
    }
  } finally {
    if (host) host.polls--;
    clearTimeout(timer);
    clearTimeout(pause);
  }
  const last = answerToThrown(reason);
  const message = `not after ${count(tries, 'try', 'tries')} in ${formatDuration(withinMs)}: ${last.message}`;
  // A bug in the attempt stays a bug, so that it never sets off a fixer.
  throw last.kind === 'unmet' ? unmet(message) : new Error(message);
}

function unmet(message: string): Error {
  return Object.assign(new Error(message), { name: 'AssertionError' });
}

function millisecondsOf(option: string, value: Duration): number {
  const ms = parseDuration(value);
  if (ms !== undefined) return ms;
  throw new TypeError(
    `eventually: "${option}" must be a duration such as 500ms or 30s, not ${value}`,
  );
}
