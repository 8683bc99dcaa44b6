import type { Place } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { lineFinder } from '../text-file.js';

export type KeyPath = (string | number)[];

/** Data that a user wrote, and where each part of it stands. */
export interface Document {
  data: unknown;
  placeOf(path: KeyPath): Place;
}

/** The line of each key or item, by the object or list that holds it. */
export type KeyLines = WeakMap<object, Map<string | number, number>>;

export const holdsNul = 'holds a NUL character, which no command, path or variable can carry.';

export function formatPath(path: KeyPath): string {
  const steps = path.map((key) =>
    typeof key === 'string' && /^[\p{L}\p{N}_$:-]+$/u.test(key)
      ? `.${key}`
      : `[${JSON.stringify(typeof key === 'string' ? key.slice(0, 120) : key)}]`,
  );
  return steps.join('').replace(/^\./, '') || 'The top level';
}

/** `problem` completes a sentence that starts with the key path. */
export function failureAt(doc: Document, path: KeyPath, problem: string, hint?: string): Failure {
  return new Failure('usage', `${formatPath(path)} ${problem}`, { place: doc.placeOf(path), hint });
}

/** A path that leads nowhere gives the place of its last step that exists. */
export function parsedDocument(file: string, data: unknown, lines: KeyLines): Document {
  const placeOf = (path: KeyPath): Place => {
    let [value, line] = [data, 1];
    for (const key of path) {
      if (typeof value !== 'object' || value === null) break;
      line = lines.get(value)?.get(key) ?? line;
      value = (value as Record<string, unknown>)[key];
    }
    return { file, line };
  };
  return { data, placeOf };
}

/** Code may compute its keys, so a line is found only where they are written out in order. */
export function codeDocument(file: string, data: unknown, source: string): Document {
  const lineAt = lineFinder(source);
  const offsets = new Map<string, number[]>();
  for (const match of source.matchAll(/(?<![\w$])(?:['"]([^'"\s]+)['"]|([\w$]+))\s?[:(]/g)) {
    const key = match[1] ?? match[2] ?? '';
    if (!offsets.get(key)?.push(match.index)) offsets.set(key, [match.index]);
  }
  const placeOf = (path: KeyPath): Place => {
    let at = -1;
    for (const key of path.filter((step) => typeof step === 'string')) {
      const next = offsets.get(key)?.find((offset) => offset > at);
      if (next === undefined) break;
      at = next;
    }
    return at < 0 ? { file } : { file, line: lineAt(at) };
  };
  return { data, placeOf };
}
