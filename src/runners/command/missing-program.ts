import { basename, normalize } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { forEachChild, parse, type SyntaxNode } from 'unbash';
import type { Variables } from '../../model/definitions.js';
import { programNotFoundIn } from '../../system/process/shell-output.js';

const shell = /^(ba|da|a|k|z)?sh$/;
const longestLine = 1000;

/**
 * Watches a command's output for a shell that says "not found". A command can pass in spite of that,
 * as `runner $(lister)` and `! grepp x` do. Tests may print the same words on purpose, so they count
 * only if they name a program that the command calls, or come from a script that it runs.
 */
export class MissingProgram {
  /** The first such program. */
  name?: string;
  private openLine = '';

  /** `command` has package scripts written out, and `files` are those that it is given. */
  constructor(
    private readonly command: string,
    private readonly files: string[],
    private readonly env: Variables,
  ) {}

  read(text: string): void {
    if (this.name !== undefined) return;
    const lines = (this.openLine + text).split(/\r?\n/);
    this.openLine = (lines.pop() ?? '').slice(-longestLine);
    for (const line of lines.filter((one) => one.endsWith('not found')))
      this.name ??= this.programIn(stripVTControlCharacters(line));
  }

  private programIn(line: string): string | undefined {
    const program = programNotFoundIn([line]);
    if (program === undefined) return undefined;
    const calls = callsIn(this.command, this.env);
    const [speaker = ''] = line.split(': ');
    const isOwnScript =
      !shell.test(basename(speaker)) &&
      [...this.files, ...calls.flat()].some((word) => normalize(word) === normalize(speaker));
    return isOwnScript || calls.some(([name]) => name === program) ? program : undefined;
  }
}

/** The words of each simple command in the text, also inside `$(…)` and `sh -c '…'`. */
function callsIn(text: string, env: Variables): string[][] {
  const calls: string[][] = [];
  const expand = (word: string): string =>
    word.replace(/\$\{?(\w+)\}?/g, (whole, name: string) => env[name] ?? whole);
  const collect = (node: SyntaxNode): void => {
    if (node.type === 'Command' && node.name) {
      const [name = '', ...more] = expand(node.name.value).split(/\s+/);
      const args = node.args.flatMap((arg) => (arg.type === 'Word' ? arg.value : []));
      calls.push([name, ...more, ...args]);
      const inner = args.find((_, index) => /^-\w*c$/.test(args[index - 1] ?? ''));
      if (inner && shell.test(basename(name))) collect(parse(inner));
    }
    forEachChild(node, collect);
  };
  collect(parse(text));
  return calls;
}
