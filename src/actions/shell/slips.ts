// Slips that show in the text of a command, or in how Node ended.
import type { Variables } from '../../model/definitions.js';
import { findProgram } from '../../system/process/find-program.js';

/** With nothing in its place, `test -d $DIR` asks only whether `-d` is a word, and holds. */
export function emptyOperandIn(command: string, env: Variables): string | undefined {
  const tests = command.matchAll(
    /(?:^|[\s;&|(])(?:test|\[) +-[a-y] +\$\{?([A-Za-z_]\w*)\}?(?=[\s;]|$)/g,
  );
  // A name that is mentioned without a `$` may be set by the command itself, as may any by a file that it reads.
  const isSetHere = (name: string): boolean =>
    new RegExp(`(?<![\\w$]|\\$\\{)${name}\\b|(^|[\\s;&])(\\.|source|eval) `).test(command);
  return [...tests]
    .map(([, name = '']) => name)
    .find((name) => !env[name]?.trim() && !isSetHere(name));
}

/** Whether the text asks `command -v` about a program that is not on PATH, or one that a variable names. */
export function asksForAbsentProgram(
  text: string,
  { cwd, env }: { cwd: string; env: Variables },
): boolean {
  const asked = text.matchAll(/\bcommand +-p?[vV] +(?:-- +)?["']?([^\s"';&|<>)]+)/g);
  return [...asked].some(([, name = '']) => name.includes('$') || !findProgram(name, cwd, env));
}

/** As when YAML has folded several lines into the arguments of the first. */
export function onlyPrints(command: string): boolean {
  return /^(echo|printf) [^\n;&|<>`(]*$/.test(command.trim());
}

/** The file, if Node could not find the very script that it was given. */
export function missingEntryIn(lines: string[]): string | undefined {
  const text = lines.join('\n');
  return /requireStack: \[\]/.test(text) ? /Cannot find module '(.+)'/.exec(text)?.[1] : undefined;
}

/** Only what is never a finding. A missing module or a refused connection may be what the fixer mends. */
export function nodeBugIn(lines: string[]): string | undefined {
  if (!/^Node\.js v\d/.test(lines.at(-1) ?? '')) return undefined;
  const at = lines.findLastIndex((line) => /^\w*Error\b/.test(line));
  const [error = '', frame = ''] = lines.slice(at);
  const whileCompiling = /\(node:(internal\/(modules|vm)|vm)\b/.test(frame);
  return error.startsWith('ReferenceError') || (error.startsWith('SyntaxError') && whileCompiling)
    ? error
    : undefined;
}
