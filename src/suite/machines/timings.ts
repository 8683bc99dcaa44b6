import { codeOf, Failure, messageOf } from '../../model/failure.js';
import type { Durations } from '../../model/tests.js';
import { compareText } from '../../model/words.js';
import { readText, writeWhole } from '../../system/files/io.js';

/** Durations by suite. */
export type Timings = Map<string, Durations>;

/** No test takes a year, and sums of such numbers stay exact. */
const longestMs = 365 * 24 * 3_600_000;

/** Timings only balance the work, so a missing or damaged file is a warning and no timings. */
export function readTimings(path: string, warn: (text: string) => void): Timings {
  try {
    return parseTimings(JSON.parse(readText(path)));
  } catch (error) {
    const problem =
      codeOf(error) === 'ENOENT' ? 'does not exist yet' : `cannot be used (${messageOf(error)})`;
    warn(`The timings file ${path} ${problem}, so every test is taken to be equally long.`);
    return new Map();
  }
}

function parseTimings(data: unknown): Timings {
  const { version, suites } = Object.fromEntries(entriesOf(data, 'the file'));
  if (version !== 1) throw new Error('its "version" is not 1');
  return new Map(
    entriesOf(suites, '"suites"').map(([suite, tests]) => {
      const durations = entriesOf(tests, `suite "${suite}"`).map(([key, ms]): [string, number] => {
        if (typeof ms === 'number' && ms >= 0 && ms <= longestMs) return [key, ms];
        throw new Error(`"${key}" has no number of milliseconds`);
      });
      return [suite, new Map(durations)];
    }),
  );
}

function entriesOf(data: unknown, what: string): [string, unknown][] {
  if (typeof data === 'object' && data !== null && !Array.isArray(data))
    return Object.entries(data);
  throw new Error(`${what} is not an object`);
}

/** A damaged timings file may be replaced, but not sound JSON of another kind or version. */
export function holdsOtherData(path: string): boolean {
  try {
    const data = new Map(entriesOf(JSON.parse(readText(path)), 'the file'));
    return data.size > 0 && !(data.get('version') === 1 && data.has('suites'));
  } catch {
    return false;
  }
}

/** Sorted, and one test a line, so that a committed file changes little. */
export function writeTimings(path: string, timings: Timings): void {
  const sorted = <T>(entries: Iterable<[string, T]>): Record<string, T> =>
    Object.fromEntries([...entries].sort(([a], [b]) => compareText(a, b)));
  const suites = sorted([...timings].map(([suite, durations]) => [suite, sorted(durations)]));
  try {
    writeWhole(path, `${JSON.stringify({ version: 1, suites }, null, 2)}\n`);
  } catch (error) {
    throw new Failure('system', `Timings cannot be written to ${path}: ${messageOf(error)}`);
  }
}
