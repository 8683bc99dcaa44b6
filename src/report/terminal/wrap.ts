import { stripVTControlCharacters } from 'node:util';

const wide = /[\p{Emoji_Presentation}\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60]/gu;

/** How many columns some text takes. */
export function widthOf(text: string): number {
  const plain = stripVTControlCharacters(text).replace(/\p{M}/gu, '');
  return [...plain].length + (plain.match(wide)?.length ?? 0);
}

/**
 * Breaks a line between words, and starts each further row with `margin`. A word that fits on no
 * row stays whole, so that a path or a URL can still be copied.
 */
export function wrap(line: string, columns: number, margin: string = ''): string[] {
  if (columns === Infinity || widthOf(line) <= columns) return [line];
  // In a very narrow window, a margin would leave no room for the words.
  const lead = widthOf(margin) <= columns / 2 ? margin : '  ';
  const rows: string[] = [];
  let row = '';
  for (const [, gap = '', word = ''] of line.matchAll(/( *)([^ ]+)/g)) {
    const used = widthOf(row);
    if (used > widthOf(lead) && used + gap.length + widthOf(word) > columns) {
      rows.push(row);
      row = lead + word;
    } else row += gap + word;
  }
  return [...rows, row];
}
