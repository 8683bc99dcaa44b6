// A line of shell, as far as `init` can follow one: simple commands, one after another.
import { parse, type Command, type Word } from 'unbash';
import type { Variables } from '../../model/definitions.js';

export interface ShellWord {
  value: string;
  /** As it was written, with its quotes. */
  text: string;
  /** The shell may expand it to the files that it matches. */
  isGlob?: boolean;
  /** The shell puts something else in its place, such as a variable's value. */
  isExpanded?: boolean;
}

export interface SimpleCommand {
  text: string;
  /** Empty if it is more than a simple command: a pipe, say, or one with a redirection. */
  words: ShellWord[];
  /** In the syntax of the config. */
  env: Variables;
  inBackground: boolean;
}

function plainWord(value: string): ShellWord {
  return { value, text: value };
}

/** Undefined if what runs depends on more than each command passing, as after `||` or `;`. */
export function commandsIn(line: string): SimpleCommand[] | undefined {
  const { commands: statements, errors = [] } = parse(line);
  if (errors.length > 0 || statements.slice(0, -1).some(({ background }) => !background))
    return undefined;
  const found: SimpleCommand[] = [];
  for (const { command, background = false } of statements) {
    if (command.type === 'AndOr' && command.operators.includes('||')) return undefined;
    const parts = command.type === 'AndOr' ? command.commands : [command];
    for (const part of parts) {
      const simple = part.type === 'Command' ? simpleOf(part) : undefined;
      const inBackground = background && part === parts.at(-1);
      found.push({
        text: line.slice(part.pos, part.end),
        words: [],
        env: {},
        ...simple,
        inBackground,
      });
    }
  }
  return found;
}

function simpleOf({
  name,
  prefix,
  args,
  redirects,
}: Command): Pick<SimpleCommand, 'words' | 'env'> | undefined {
  if (!name || redirects.length > 0) return undefined;
  const env: Variables = {};
  for (const assignment of prefix) {
    const value =
      assignment.type === 'Assignment' &&
      assignment.value.type === 'Word' &&
      valueOf(wordOf(assignment.value));
    if (assignment.type !== 'Assignment' || typeof value !== 'string') return undefined;
    env[assignment.name] = value;
  }
  const words = [name, ...args].map((word) =>
    word.type === 'Word'
      ? wordOf(word)
      : { ...plainWord(word.text), isExpanded: /[$`'"]/.test(word.text) },
  );
  return { words, env };
}

function wordOf({ value, text, parts = [] }: Word): ShellWord {
  const all = parts.flatMap((part) => (part.type === 'DoubleQuoted' ? [...part.parts] : [part]));
  return {
    value,
    text,
    isGlob: parts.some(({ type }) => type === 'Glob'),
    isExpanded: all.some(({ type }) =>
      /^(Simple|Parameter|Command|Arithmetic)Expansion|Substitution/.test(type),
    ),
  };
}

/** A variable's value as the config would write it. Undefined if only a shell can work it out. */
export function valueOf({ value, isExpanded }: ShellWord): string | undefined {
  if (!isExpanded) return value.includes('${') ? undefined : value;
  const written = value.replace(/\$(?:(\w+)|\{(\w+)\})/g, '${$1$2:-}');
  return /`|\$(?!\{\w+:-[^$}]*\})|\$\{(npm_|PWD|INIT_CWD)/.test(written) ? undefined : written;
}
