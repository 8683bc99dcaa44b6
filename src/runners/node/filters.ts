import { Failure } from '../../model/failure.js';
import { tagTableOf, wordPattern } from '../steered/patterns.js';
import { allOf, type Patterns } from '../steered/protocol.js';

/**
 * Node tries a pattern on a test's own name and on those around it, and takes any match. So a pattern
 * can ask for tags, and another can rule tags out, but neither can do both.
 */
export function filterFlags({ names }: Patterns, tags: string[]): string[] {
  const { mentioned = [], accepted = [[]] } = tags.length > 0 ? tagTableOf(tags) : {};
  const wanted = mentioned.filter((tag) => accepted.some((set) => set.includes(tag)));
  const unwanted = mentioned.filter((tag) => !wanted.includes(tag));
  const isAccepted = (set: string[]): boolean =>
    accepted.some(
      (one) => one.length === new Set(set).size && set.every((tag) => one.includes(tag)),
    );
  if (!accepted.every((set) => wanted.every((tag) => isAccepted([...set, tag])))) {
    throw new Failure('usage', 'node:test cannot select by that --tags expression.', {
      hint: 'It takes tags that are wanted, and tags that are not: "(@a or @b) and not @c".',
    });
  }
  if (unwanted.length > 0 && parseInt(process.versions.node) < 22)
    throw new Failure('usage', 'node:test can leave tests out by a tag only from Node 22.');
  const asksForTags = !isAccepted([]);
  const anySet = accepted.map((set) => `(?:${allOf(...set.map(wordPattern))})`).join('|');
  const pattern = allOf(names, asksForTags ? anySet || '(?!)' : undefined);
  return [
    ...(pattern === undefined ? [] : [`--test-name-pattern=/${pattern}/`]),
    ...unwanted.map((tag) => `--test-skip-pattern=/${wordPattern(tag)}/`),
  ];
}
