import type { Place } from './definitions.js';

export function formatPlace({ file, line }: Place): string {
  return line === undefined ? file : `${file}:${line}`;
}

export function count(amount: number, noun: string, plural: string = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

/** `a, b, c and 2 more`. */
export function firstFew(names: string[], most: number = 3): string {
  const rest = names.length - most;
  return names.slice(0, most).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/** Whether a variable that is a switch, such as CI, is on. */
export function isOn(value: string = ''): boolean {
  return !/^(|0|false)$/i.test(value);
}

export function occurrences(wanted: string, items: Iterable<string>): number {
  return [...items].filter((item) => item === wanted).length;
}

/** Orders by code unit, so that the result is the same in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** ` Did you mean "x"?` for the known word nearest to a mistyped one, or nothing. */
export function didYouMean(typed: string, known: Iterable<string>): string {
  let best: string | undefined;
  let limit = Math.max(1, Math.floor(typed.length / 3)) + 1;
  for (const word of known) {
    if (Math.abs(word.length - typed.length) >= limit || word.length > 100) continue;
    const distance = editDistance(typed.toLowerCase(), word.toLowerCase());
    if (distance < limit) [best, limit] = [word, distance];
  }
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}

/** Insertions, deletions, replacements and swaps of neighbours each count as one. */
export function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row: number[] = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      const replaced = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped =
        a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row[j] = i === 0 ? j : Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replaced, swapped);
    }
  }
  return at(a.length, b.length);
}

/** Worker 0's copy of an assurance goes by the plain name, so that it is the one a plain gate uses. */
export function copyName(name: string, worker: number = 0): string {
  return worker === 0 ? name : `${name}#${worker}`;
}
