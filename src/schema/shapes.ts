// What the schema is built from. A message completes a sentence that starts with the key path.
import * as v from 'valibot';
import { didYouMean } from '../model/words.js';
import { limits } from '../model/limits.js';
import { isMap } from '../model/data.js';

export type Shape<T = unknown> = v.GenericSchema<T>;

/** Stands for a function in what code exported. */
export function isFunction(value: unknown): value is { $function: true } {
  return isMap(value) && value.$function === true;
}

/** What other tools call our keys. */
const synonyms = new Map(
  Object.entries({
    needs: ['depends', 'dependsOn', 'depends_on', 'dependencies', 'deps', 'requires', 'after'],
    run: ['command', 'cmd', 'script'],
    command: ['run', 'cmd'],
    http: ['url', 'https'],
    assurances: ['checks'],
    workers: ['parallel', 'concurrency'],
    retry: ['retries'],
  }),
);

export function suggestKey(typed: string, known: string[]): string {
  const meant = known.find((key) => synonyms.get(key)?.includes(typed));
  return didYouMean(meant ?? typed, known);
}

/** Valibot by itself takes a list for an object, and passes over keys such as `constructor`. */
function withKeys<T>(shape: Shape<T>, what: string, objection: (key: string) => string): Shape<T> {
  return v.pipe(
    v.custom<T>((input) => isMap(input) && !isFunction(input), `must be ${what}`),
    v.rawCheck(({ dataset, addIssue }) => {
      if (!dataset.typed) return;
      const input = dataset.value as Record<string, unknown>;
      for (const [key, value] of Object.entries(input)) {
        const message = objection(key);
        if (!message) continue;
        addIssue({ message, path: [{ type: 'object', origin: 'key', input, key, value }] });
      }
    }),
    shape,
  );
}

export function object<Entries extends v.ObjectEntries>(
  entries: Entries,
): Shape<v.InferInput<v.StrictObjectSchema<Entries, undefined>>> {
  const known = Object.keys(entries);
  const advice = (key: string): string =>
    suggestKey(key, known) || ` The keys here are ${known.join(', ')}.`;
  return withKeys(v.strictObject(entries, 'is missing.') as never, 'an object', (key) =>
    known.includes(key) ? '' : `is not a known key.${advice(key)}`,
  );
}

const reserved = ['__proto__', 'constructor', 'prototype'];

export function dictionary<T>(key: Shape<string>, value: Shape<T>): Shape<Record<string, T>> {
  const shape = v.record(v.pipe(key, v.notValues(reserved)), value);
  return withKeys(shape, 'an object with names as keys', (name) =>
    reserved.includes(name) ? 'is a reserved name.' : '',
  );
}

/** A union that reports the faults of the one option that the input was meant to be. */
export function either<const Options extends Shape[]>(
  options: Options,
  meant: (input: unknown) => Shape,
): Shape<v.InferInput<Options[number]>> {
  // The JSON Schema is made with no input.
  return v.lazy((input) => (input === undefined ? v.union(options) : meant(input)));
}

export function oneOrMany<T>(one: Shape<T>): Shape<T | T[]> {
  const many = filledList(one, 'a list');
  return either([one, many], (input) => (Array.isArray(input) ? many : one));
}

export function optional<T>(shape: Shape<T>, about: string): v.OptionalSchema<Shape<T>, undefined> {
  return v.optional(described(shape, about));
}

export function described<T>(shape: Shape<T>, about: string): Shape<T> {
  return v.pipe(shape, v.description(about));
}

export function text(what: string, pattern: RegExp = /\S/): Shape<string> {
  return v.pipe(v.string(`must be ${what}`), v.regex(pattern, `must be ${what}`));
}

export function whole(what: string, least: number, most: number): Shape<number> {
  const message = `must be ${what} from ${least} to ${most}`;
  const range = [v.minValue<number, number, string>(least, message)] as const;
  return v.pipe(v.number(message), v.integer(message), ...range, v.maxValue(most, message));
}

export function list<T>(item: Shape<T>, what: string): Shape<T[]> {
  return v.array(item, `must be ${what}`);
}

export function filledList<T>(item: Shape<T>, what: string): Shape<T[]> {
  return v.pipe(list(item, what), v.minLength(1, 'is an empty list.'));
}

export function numberOrText(number: Shape<number>, string: Shape<string>): Shape<number | string> {
  return either([number, string], (input) => (typeof input === 'number' ? number : string));
}

export const nameRule = `up to ${limits.nameLength} letters, digits and _ - . : that start with a letter, a digit or _`;

export const namePattern = new RegExp(
  `^[\\p{L}\\p{N}_][\\p{L}\\p{M}\\p{N}_.:-]{0,${limits.nameLength - 1}}$`,
  'u',
);

export const name = text(`a name (${nameRule})`, namePattern);
export const names = list(name, 'a list of names, such as ["api"]');
export const variableName = text('the name of a variable', /^[A-Za-z_][\w.-]*$/);
export const anyText = v.string('must be text');
export const globs = list(text('a glob'), 'a list of globs');
export const flag = v.boolean('must be true or false');
export const path = text('a path with no spaces around it', /^\S(.*\S)?$/);

/** One that is blank, or only comments, would exit 0 having checked nothing. */
export const command = text('a command', /(?:^|\n)[ \t]*[^\s#]/);

const aDuration = 'a duration such as "500ms", "30s" or "2m"';

function durationFrom(least: number, what: string, pattern: RegExp): Shape<number | string> {
  const milliseconds = v.pipe(v.number(), v.minValue(least, `must be ${what}`));
  return numberOrText(milliseconds, text(what, pattern));
}

export const durationOrZero = durationFrom(0, aDuration, /^\d+(\.\d+)? ?(ms|s|m|h)$/);
export const duration = durationFrom(
  1,
  `${aDuration}, above zero`,
  /^(?=.*[1-9])\d+(\.\d+)? ?(ms|s|m|h)$/,
);

export const variables = dictionary(
  variableName,
  v.union([v.string(), v.number(), v.boolean()], 'must be text, a number, true or false'),
);
