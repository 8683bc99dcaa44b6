import { exitCodes } from '../model/verdict.js';
import type { Flags } from './flags.js';
import { printJson } from './streams.js';

/** The whole output of a command that has no run to show: `text`, or under `--json` the `fields`. */
export function answer({ json }: Flags, text: string, fields: object): number {
  if (json) printJson({ version: 1, exitCode: exitCodes.ok, ...fields });
  else if (text !== '') process.stdout.write(`${text.trimEnd()}\n`);
  return exitCodes.ok;
}
