import type { CommandSuite } from './config.js';
import { Failure } from '../../model/failure.js';
import { openQuote, quote, type Dialect } from '../../system/process/quote.js';

/** `${files}` is the shell's own variable, not a placeholder. */
const placeholders = /(?<!\$)\{(files|junit|shards?)\}/g;

/**
 * Linux takes 128 KiB in one argument and cmd.exe 8,191 characters in a line. The margin is for
 * wrappers such as npm and `.cmd` shims, which put the same names into a longer line.
 */
const longestCommand: Record<Dialect, number> = { posix: 100_000, cmd: 7000 };

export interface Values {
  files: string[];
  junit: string;
  shard: number;
  shards: number;
}

/** A suite's `command`, and the safe way to fill it in. */
export class Template {
  readonly mode: 'files' | 'shard' | 'once';
  readonly takesJunit: boolean;
  private readonly text: string;
  private readonly extra: string;

  /** `args` go at the end, as they do with `npm test -- args`. */
  constructor(
    suite: CommandSuite,
    args: string[],
    private readonly dialect: Dialect,
  ) {
    this.text = suite.config.command.trim();
    this.extra = args.map((arg) => ` ${quote(arg, dialect)}`).join('');
    const found = [...this.text.matchAll(placeholders)];
    const has = (name: string): boolean => found.some((match) => match[1] === name);
    this.mode = has('files') ? 'files' : has('shard') ? 'shard' : 'once';
    this.takesJunit = has('junit');

    const refuse = (problem: string, hint: string): never => {
      const message = `The command of suite "${suite.name}" ${problem}.`;
      throw new Failure('usage', message, { place: suite.place, hint });
    };
    if (dialect === 'posix' && /(?<![&\\])&$/.test(this.text))
      refuse('ends with &, so it would pass before its tests have run', 'Remove the &.');
    if (found.some((match) => match[1] === 'files' && !this.standsAlone(match))) {
      refuse(
        'has {files} inside a longer word or quoted text, where names would not stay apart',
        `Give it as a word of its own. For an inner shell: sh -c 'runner "$@"' sh {files}`,
      );
    }
    if (suite.config.files?.length && !has('files')) {
      refuse('does not take its "files"', 'Put {files}, with no $ before it, where they go.');
    }
    if (has('shards') && !has('shard')) {
      refuse('has {shards} but no {shard}', 'Tell the runner its part, as in {shard}/{shards}.');
    }
    if (suite.config.junit !== undefined && this.mode !== 'once' && !this.takesJunit) {
      refuse(
        `has no {junit}, so its parts would overwrite each other's ${suite.config.junit}`,
        'Have the runner write its report to {junit}.',
      );
    }
  }

  /** One pass, so that a placeholder inside a value stays as it is. */
  fill(values: Values): string {
    const names = values.files.map((file) => quote(file, this.dialect)).join(' ');
    const filled = this.text.replace(placeholders, (_, name: keyof Values, at: number) => {
      if (name === 'shard' || name === 'shards') return String(values[name]);
      const open = openQuote(this.text.slice(0, at), this.dialect);
      if (this.dialect === 'cmd') {
        const words = name === 'files' ? names : quote(values.junit, 'cmd');
        // The user's quotes stand in for our outer ones: Windows programs read `""` as a quote.
        return open ? words.slice(1, -1) : words;
      }
      return `${open}${name === 'files' ? '"$@"' : quote(values.junit, 'posix')}${open}`;
    });
    // As positional parameters, names are data wherever the placeholder is: even in backticks.
    const parameters = this.dialect === 'posix' && this.mode === 'files' ? `set -- ${names}; ` : '';
    return parameters + filled + this.extra;
  }

  /** How much of a command line is left for file names, in the units of `sizeOf`. */
  get room(): number {
    const longReportPath = 'x'.repeat(400);
    const bare = this.fill({ files: [], junit: longReportPath, shard: 1, shards: 1 });
    return longestCommand[this.dialect] - Buffer.byteLength(bare);
  }

  sizeOf(file: string): number {
    const copies = this.text.split('{files}').length - 1;
    return (Buffer.byteLength(quote(file, this.dialect)) + 1) * copies;
  }

  /** Whether a placeholder is a whole word, with or without quotes round it. */
  private standsAlone({ 0: placeholder, index }: RegExpExecArray): boolean {
    const open = openQuote(this.text.slice(0, index), this.dialect);
    const before = this.text.slice(0, index - open.length);
    const after = this.text.slice(index + placeholder.length);
    return (
      openQuote(before, this.dialect) === '' &&
      /(^|[\s;&|(`])$/.test(before) &&
      after.startsWith(open) &&
      /^($|[\s;&|)<>`])/.test(after.slice(open.length))
    );
  }
}
