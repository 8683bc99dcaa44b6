import { builtin } from '../builtin.js';

// Not imported: loading it would put off the start of a suite's first process.
let crypto: typeof import('node:crypto') | undefined;

/** A short, stable name for any text. */
export function digest(text: string, length: number = 16): string {
  return (crypto ??= builtin('node:crypto')).hash('sha256', text).slice(0, length);
}
