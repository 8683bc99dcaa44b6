import type { Place } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { editDistance } from '../model/words.js';

const flags = [
  'fix',
  'assure',
  'on-demand',
  'shared',
  'disruptive',
  'non-disruptive',
  'readonly',
  'serial',
  'exclusive',
];
const options = ['needs', 'timeout', 'wait', 'interval'];
const valued = [...options, 'lock', 'uses', 'triggers', 'on'];

const otherForms: Record<string, RegExp> = {
  fix: /^(auto)?fix(ers?|es|ing|up)?$/,
  assure: /^assurances?$/,
};

/** One letter away from a tag of ours, and likelier to be the project's own. */
const ordinaryWords = /^(fax|fox|fit|fin|fig|flix|users?|used|look|loc|want|shard|internal)$/;

/** The tag of ours that this one was probably meant to be. Undefined if it is ours, or far from all. */
export function tagMeantBy(tag: string): string | undefined {
  const name = tag.slice(1);
  if (flags.includes(name) || valued.some((word) => name.startsWith(`${word}:`))) return undefined;
  const [, written = '', value = ''] = /^([^:=(\d]*)[:=(]?(.*?)\)?$/.exec(name) ?? [];
  const word = written.toLowerCase().replace(/[^\p{L}]/gu, '');
  if (ordinaryWords.test(word)) return undefined;
  const isNear = (ours: string): boolean => {
    const plain = ours.replace('-', '');
    if (word === plain || otherForms[ours]?.test(word)) return true;
    const startsAlike = word[0] === plain[0] || word.startsWith(`${plain[1]}${plain[0]}`);
    const slips = plain.length > 8 ? 2 : 1;
    return plain.length > 2 && startsAlike && editDistance(word, plain) <= slips;
  };
  const option = (value ? valued : options).find(isNear);
  if (option) return `@${option}:${value || 'VALUE'}`;
  const flag = flags.find(isNear);
  return flag && `@${flag}`;
}

/** The tags with a value that a test may have under every runner, and that a scenario may have. */
export const testTags = /^@(needs|lock|uses):/;
export const scenarioTags = /^@(needs|lock|uses|triggers|on):/;

/** As `@need:db`, `@needs=db` and `@lock(db)` have, but not `@use2fa`. */
const hasValue = /^@[\p{L}_-]+([:=][\p{L}\d_]|\([\p{L}\d_.-]+\)$)/u;

/** Throws if the tag has a value and is nearly one of `ours`: its test would run unprepared, or unguarded. */
export function refuseMistypedTag(tag: string, ours: RegExp, place?: Place): void {
  const meant = hasValue.test(tag) ? tagMeantBy(tag) : undefined;
  if (meant !== undefined && ours.test(meant)) throw nearMissFailure(tag, meant, place);
}

export function nearMissFailure(tag: string, meant: string, place?: Place): Failure {
  return new Failure('usage', `${tag} means nothing to assure. Did you mean ${meant}?`, {
    place,
    hint: 'If it is a tag of your own, give it a name that is less like this one.',
  });
}
