import type { RunEvent } from '../../model/events.js';
import { mapStrings } from '../../model/expand.js';
import type { TestResult } from '../../model/results.js';
import type { Masker } from './masker.js';

/** Fields that programs match on. A password such as "postgres" must not garble them. */
const identifiers = new Set([
  'type',
  'status',
  'kind',
  'level',
  'phase',
  'name',
  'names',
  'needs',
  'id',
  'key',
  'file',
  'log',
  'suite',
  'source',
  'environment',
  'runner',
  'stepFiles',
]);

/** A copy of a result, or a part of one, with every secret in its prose hidden. */
export function masked<T>(data: T, masker: Masker): T {
  if (Array.isArray(data)) return data.map((item: unknown) => masked(item, masker)) as T;
  if (typeof data !== 'object' || data === null)
    return typeof data === 'string' ? (masker.mask(data) as T) : data;
  if ('id' in data && 'name' in data) return maskedTest(data as unknown as TestResult, masker) as T;
  const entries = Object.entries(data).map(([key, value]: [string, unknown]) => [
    key,
    identifiers.has(key) ? value : masked(value, masker),
  ]);
  return Object.fromEntries(entries) as T;
}

/** A test's name is the user's prose, and so is the end of an id such as `FILE > name`. */
function maskedTest<T extends TestResult & { cases?: TestResult[] }>(test: T, masker: Masker): T {
  const mask = (text: string): string => masker.mask(text);
  const name = masker.maskName(test.name);
  const id = test.id.replace(/ > .*/s, (end) => masker.maskName(end));
  const { message, snippets, output, cases, serverSide } = test;
  // Most tests have nothing to hide, and there may be tens of thousands.
  if (
    name === test.name &&
    id === test.id &&
    !message &&
    !snippets &&
    !output &&
    !cases &&
    !serverSide
  )
    return test;
  return {
    ...test,
    id,
    name,
    ...mapStrings({ message, snippets, output }, mask),
    ...(serverSide && { serverSide: masked(serverSide, masker) }),
    ...(cases && { cases: masked(cases, masker) }),
  };
}

export function maskedEvent(event: RunEvent, masker: Masker): RunEvent {
  if (event.type === 'test-finished') return { ...event, results: masked(event.results, masker) };
  return masked(event, masker);
}
