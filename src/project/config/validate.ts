import * as v from 'valibot';
import { Failure } from '../../model/failure.js';
import { formatPlace } from '../../model/words.js';
import { formatPath, type Document, type KeyPath } from './document.js';
import { isFunction, type Shape } from '../../schema/shapes.js';

const mostShown = 10;

/** The document's data, or a failure that lists its faults in the order of their lines. */
export function validate<T>(shape: Shape<T>, doc: Document): T {
  const { issues } = v.safeParse(shape, doc.data, { abortPipeEarly: true });
  if (!issues) return doc.data as T;
  const faults = issues.slice(0, mostShown).map((issue) => {
    const path = (issue.path?.map(({ key }) => key) ?? []) as KeyPath;
    const found = issue.message.startsWith('must be') ? `, but is ${inWords(issue.input)}.` : '';
    return { place: doc.placeOf(path), text: `${formatPath(path)} ${issue.message}${found}` };
  });
  faults.sort((a, b) => (a.place.line ?? 0) - (b.place.line ?? 0));
  const lines = faults.map(({ place, text }, index) =>
    index === 0 ? text : `  ${formatPlace(place)}: ${text}`,
  );
  if (issues.length > mostShown) lines.push(`  and ${issues.length - mostShown} more.`);
  throw new Failure('usage', lines.join('\n'), {
    place: faults[0]?.place,
    hint: issues.some(({ input }) => isFunction(input))
      ? 'Only check, fix and run can be functions, and only in a module: assure/assure_NAME.ts or tasks/NAME.ts.'
      : undefined,
  });
}

function inWords(value: unknown): string {
  if (isFunction(value)) return 'a function';
  if (Array.isArray(value)) return 'a list';
  if (value === null || value === undefined || value === '') return 'empty';
  if (typeof value === 'object') return 'an object';
  // Secrets are not known yet, so nothing is shown that may be a URL with a password or a token.
  const written = JSON.stringify(value);
  return written.length > 40 || /[@?]/.test(written) ? 'other text' : written;
}
