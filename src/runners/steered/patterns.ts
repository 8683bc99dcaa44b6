// `--name`, `--tags`, `PATH:LINE` and `--failed` as the one filter that every runner has: on names.
import parseTags from '@cucumber/tag-expressions';
import { Failure, messageOf } from '../../model/failure.js';
import type { Selection } from '../../suite/listing.js';
import { readText } from '../../system/files/io.js';
import { allOf, type Patterns } from './protocol.js';

const mostTags = 10;

export function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
}

/** `titles`, if given, are expressions of which a test must match one. */
export function patternsOf({ names, tags }: Selection, titles?: string[]): Patterns {
  const anyOf = (patterns?: string[]): string | undefined =>
    patterns?.length ? patterns.map((one) => `(?:${one})`).join('|') : undefined;
  return { names: allOf(anyOf(names), anyOf(titles)), tags: tagPattern(tags) };
}

export interface TagTable {
  mentioned: string[];
  /** Each set of those tags that the expressions accept. */
  accepted: string[][];
}

export function tagTableOf(expressions: string[]): TagTable {
  const whole = expressions.map((one) => `(${one})`).join(' and ');
  const words = whole.match(/[^\s()]+/g) ?? [];
  const mentioned = [...new Set(words)].filter((word) => !/^(and|or|not)$/.test(word));
  try {
    const stray = mentioned.find((word) => !word.startsWith('@'));
    if (stray) throw new Error(`A tag starts with @, as in @${stray}.`);
    if (mentioned.length > mostTags) throw new Error(`It may name ${mostTags} tags at most.`);
    const expression = parseTags(whole);
    const sets = mentioned.reduce<string[][]>(
      (all, tag) => all.flatMap((set) => [set, [...set, tag]]),
      [[]],
    );
    return { mentioned, accepted: sets.filter((set) => expression.evaluate(set)) };
  } catch (error) {
    throw new Failure('usage', `--tags "${expressions.join('" "')}" is wrong. ${messageOf(error)}`);
  }
}

export function wordPattern(tag: string): string {
  return `(?<![\\w@])${escaped(tag)}(?![\\w:=-])`;
}

function tagPattern(expressions: string[]): string | undefined {
  if (expressions.length === 0) return undefined;
  const { mentioned, accepted } = tagTableOf(expressions);
  const exactly = (set: string[]): string =>
    mentioned.map((tag) => `(?${set.includes(tag) ? '=' : '!'}[^]*${wordPattern(tag)})`).join('');
  return `^(?:${accepted.map(exactly).join('|') || '(?!)'})`;
}

export function titlePattern(title: string): string {
  return `(?:^|\\s)${escaped(title)}$`;
}

/** For the test or `describe` that is written at a line, or around it. Undefined if there is none. */
export function titleAt(path: string, line: number): string | undefined {
  const text = readText(path);
  const call =
    /\b(describe|suite|context|it|test|specify)\b(?:\.\w+(?:\((?:[^()]|\([^()]*\))*\)|`[^`]*`)?)*\s*\(\s*(['"`])((?:\\.|(?!\2)[^\\])*)\2/g;
  const found = [...text.matchAll(call)].findLast(
    ({ index }) => text.slice(0, index).split('\n').length <= line,
  );
  if (!found || line > text.split('\n').length) return undefined;
  const [, kind = '', , written = ''] = found;
  const title = written
    .split(/\$\{[^}]*\}|%[a-z#$]|\$[\w.#]+/)
    .map((part) => escaped(part.replace(/\\(.)/g, '$1')))
    .join('.*');
  return `(?:^|\\s)${title}${/^(it|test|specify)$/.test(kind) ? '$' : '(?:\\s|$)'}`;
}
