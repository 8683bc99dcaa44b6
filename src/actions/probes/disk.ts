import { statfsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { no, yes, type Answer } from '../../model/answer.js';
import type { ProbeContext, ProbeOf } from './context.js';
import { statIfThere } from './file.js';

const prefixes = ['', 'K', 'M', 'G', 'T'];

export function probeDisk({ path, free }: ProbeOf<'disk'>, { root }: ProbeContext): Answer {
  const [, amount, prefix = '', binary = ''] =
    /^(\d+(?:\.\d+)?) ?(?:([kKMGT])(i)?)?B$/.exec(free) ?? [];
  if (amount === undefined) throw new Error(`"${free}" is not a size such as 500MB or 2GiB`);
  const base = binary ? 1024 : 1000;
  // A folder that is yet to be made will be on its parent's disk.
  let existing = resolve(root, path);
  while (!statIfThere(existing) && existing !== dirname(existing)) existing = dirname(existing);
  const { bavail, bsize } = statfsSync(existing);
  const bytes = bavail * bsize;

  const power = prefixes.findLastIndex((_, index) => index === 0 || bytes >= base ** index);
  // Rounded down, so that too little never reads as enough.
  const rounded = Math.floor((bytes / base ** power) * 10) / 10;
  const found = `${rounded}${prefixes[power]}${power > 0 ? binary : ''}B`;
  const enough = bytes >= Number(amount) * base ** prefixes.indexOf(prefix.toUpperCase());
  return enough ? yes(`${found} free`) : no(`expected ${free} free at ${path}, found ${found}`);
}
