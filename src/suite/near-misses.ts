import { editDistance } from '../model/words.js';

const flags = [
  'fix',
  'assure',
  'on-demand',
  'shared',
  'disruptive',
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
const ordinaryWords = /^(fax|fox|fit|fin|fig|flix|users?|used|look|want|shard|internal)$/;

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
