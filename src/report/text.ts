import { stripVTControlCharacters } from 'node:util';

/** What could drive a terminal, reorder a line, or make XML invalid. */
const unprintable = /[^\P{Cc}\n\t]|[\p{Cs}\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu;

/** Users' text with nothing in it but visible characters, tabs and `\n`. */
export function printable(text: string): string {
  return stripVTControlCharacters(text).replace(/\r\n?/g, '\n').replace(unprintable, '\ufffd');
}

export function linesOf(text: string): string[] {
  const trimmed = printable(text).trimEnd().replace(/^\n+/, '');
  return trimmed === '' ? [] : trimmed.split('\n');
}

export function oneLine(text: string): string {
  return printable(text).replace(/[\n\t]+/g, ' ');
}

export function firstLine(text: string): string {
  return clip(oneLine(linesOf(text)[0] ?? '').trim(), 300);
}

export function clip(text: string, length: number): string {
  if (text.length <= length) return text;
  return `${text.slice(0, Math.max(0, length - 1)).replace(/\p{Cs}$/u, '')}…`;
}

/** The width of a column of names. One very long name does not push all the others out. */
export function columnWidth(names: string[]): number {
  const lengths = names.map((name) => oneLine(name).length);
  return lengths.reduce((widest, length) => (length > 32 ? widest : Math.max(widest, length)), 0);
}
