import { Failure } from '../../model/failure.js';
import { didYouMean } from '../../model/words.js';
import { parsedDocument, type Document } from '../config/document.js';
import { suggestKey } from '../../schema/shapes.js';

const flags = ['on-demand', 'per-worker', 'shared', 'disruptive'];
/** Not checked for typos: "input:" and "output:" are common in remarks. */
const paths = ['inputs', 'outputs'];
const prose = ['description', 'hint'];
/** A typo in one of these would change what runs. */
const weighty = ['needs', 'timeout', 'wait', 'interval', ...flags];

const comment = /^\s*(?:#+|\/\/+|\/\*+|\*(?=\s|\/|$)|--(?=\s))\s*(.*?)\s*(?:\*\/)?$/;
const option = /^@?([a-z][\w-]*)\s*(?:[:=]\s*(.*))?$/i;
const plainlyAnOption =
  /^(#|\/\/) ?(needs?:|(timeout|wait|interval): *\d\S*\s*$|(on-demand|per-worker|shared|disruptive)\s*$)/;
const needsWithoutColon = /^needs\s+[^\s,]+(\s*,\s*[^\s,]+)*$/;

/** The options in the comments at the top of a script, as config would have them. */
export function readHeader(source: string, file: string): Document {
  const data: Record<string, unknown> = {};
  const keyLines = new Map<string, number>();
  let inHeader = true;
  source.split('\n').forEach((text, index) => {
    const refuse = (message: string, hint?: string): never => {
      throw new Failure('usage', message, { place: { file, line: index + 1 }, hint });
    };
    const content = text.trim() === '' ? '' : comment.exec(text)?.[1];
    inHeader &&= content !== undefined;
    if (!inHeader) {
      if (!plainlyAnOption.test(text)) return;
      refuse('This option stands below the first command, where it is not read.', 'Move it up.');
    }
    const reword = 'If it is only a remark, reword it.';
    if (needsWithoutColon.test(content ?? '')) refuse('"needs" lacks its colon.', reword);
    const [, written, value] = option.exec(content ?? '') ?? [];
    if (written === undefined) return;
    const word = written.toLowerCase().replace(/^on_?demand$/, 'on-demand');
    if (![...weighty, ...prose, ...paths].includes(word)) {
      const advice = value === undefined ? didYouMean(word, flags) : suggestKey(written, weighty);
      if (advice) refuse(`"${written}" is not a known header.${advice}`, reword);
      return;
    }
    if (value === undefined && !flags.includes(word)) return;
    if (value?.includes('\uFFFD'))
      refuse(`"${word}" is not UTF-8 text.`, 'Save the file as UTF-8.');
    const key = word.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
    if (keyLines.has(key) && key !== 'needs' && !paths.includes(key)) {
      refuse(`"${word}" is written twice, on lines ${keyLines.get(key)} and ${index + 1}.`);
    }
    if (key === 'needs' && !value) refuse('"needs:" names nothing.', 'Keep its names on its line.');
    if (key === 'needs' && value?.endsWith(',')) {
      refuse('"needs:" ends in a comma.', 'To go on, start the next line with "needs:" too.');
    }
    keyLines.set(key, keyLines.get(key) ?? index + 1);
    data[key] = valueOf(word, value, data[key]);
  });
  if (inHeader) {
    const message = `${file} has no commands, so it would pass without doing anything.`;
    throw new Failure('usage', message, { place: { file } });
  }
  return parsedDocument(file, data, new WeakMap([[data, keyLines]]));
}

function valueOf(word: string, written: string = 'true', earlier: unknown = []): unknown {
  if (prose.includes(word)) return written;
  const value = written.replace(/\s+(#|\/\/).*/, '');
  // A comma within braces belongs to its glob.
  if (paths.includes(word)) return [earlier, value.match(/(?:\{[^}]*\}|[^\s,])+/g) ?? []].flat();
  if (word === 'needs') return [earlier, value.split(/[\s,[\]"']+/).filter(Boolean)].flat();
  return flags.includes(word) && /^(true|false)$/.test(value) ? value === 'true' : value;
}
