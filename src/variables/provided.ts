import { existsSync, rmSync, statSync } from 'node:fs';
import type { Variables } from '../model/definitions.js';
import { readText } from '../system/files/io.js';

const largestFileBytes = 2 ** 20;

/** Linux refuses to start a process that has a longer variable. */
const longestValue = 128_000;

/** Why a value cannot be a variable, or undefined if it can. */
export function refusalOf(name: string, value: string): string | undefined {
  if (!/^[A-Za-z_]\w*$/.test(name)) return `"${name}" is not a name that a variable can have`;
  if (value.includes('\0')) return `the value of ${name} holds a NUL character`;
  if (Buffer.byteLength(value) > longestValue) return `the value of ${name} is over 128 kB`;
  return undefined;
}

/** Reads and removes the file that a process had as `$ASSURE_OUTPUT`. */
export function takeOutputFile(path: string): { values: Variables; problem?: string } {
  const values: Variables = {};
  if (!existsSync(path)) return { values };
  try {
    if (statSync(path).size > largestFileBytes)
      return { values, problem: '$ASSURE_OUTPUT is over 1 MB' };
    let problem: string | undefined;
    for (const [index, line] of readText(path).split('\n').entries()) {
      if (line.trim() === '') continue;
      const [, name, value = ''] = /^(\w+)=(.*)$/s.exec(line) ?? [];
      // The line itself is not shown: it may be a secret that nothing knows to mask.
      const refusal = name === undefined ? 'it is not KEY=value' : refusalOf(name, value);
      if (refusal) problem ??= `line ${index + 1} of $ASSURE_OUTPUT is wrong: ${refusal}`;
      else if (name) values[name] = value;
    }
    return { values, problem };
  } finally {
    rmSync(path, { recursive: true, force: true });
  }
}
