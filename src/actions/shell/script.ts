import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { parseArgsStringToArgv } from 'string-argv';
import { decodeText } from '../../system/files/io.js';
import type { Program } from '../../system/process/program.js';
import { withStrictPipes } from '../../system/process/strict-shell.js';
import { scratchPath } from '../../system/files/scratch.js';

const shells = /^(sh|bash|dash|ash|ksh|mksh|zsh)$/;

interface Interpreter {
  file: string;
  args: string[];
  /** The name of the program that reads the script, whether or not `env` finds it. */
  name: string;
}

type ScriptProgram = Extract<Program, { kind: 'file' }>;

/** Runs a script by its shebang, as the system would, but with no need of a run bit. */
export async function programForScript(absolutePath: string): Promise<ScriptProgram> {
  const bytes = readFileSync(absolutePath);
  const { file, args, name } = interpreterOf(bytes);
  if (!shells.test(name)) return { kind: 'file', file, args: [...args, absolutePath] };
  const flags = [...flagsIn(args), '-e'];
  const { text, encoding } = cleaned(bytes);
  const toRun = await withStrictPipes(text, name);
  const plain = !isUtf16(bytes) && !hasBom(bytes) && !bytes.includes('\r');
  if (plain && toRun === text) return { kind: 'file', file, args: [...flags, absolutePath] };
  // A shell takes a BOM or a carriage return for part of a command, so it reads a clean copy.
  const evaluate = 'text=$(cat "$1") || exit; eval "unset text; shift; $text"';
  return {
    kind: 'file',
    file,
    args: [...flags, '-c', evaluate, absolutePath, copyOf(toRun, encoding)],
  };
}

/** Has its shell parse a script, and run none of it. Undefined if it is not a shell's. */
export function syntaxCheckOf(absolutePath: string): ScriptProgram | undefined {
  const bytes = readFileSync(absolutePath);
  const { file, args, name } = interpreterOf(bytes);
  if (!shells.test(name)) return undefined;
  const { text, encoding } = cleaned(bytes);
  // The script may turn this on as it runs, which changes what parses.
  const extglob = name === 'bash' && text.includes('extglob') ? ['-O', 'extglob'] : [];
  return { kind: 'file', file, args: [...flagsIn(args), ...extglob, '-n', copyOf(text, encoding)] };
}

function flagsIn(args: string[]): string[] {
  return args.filter((arg) => arg !== '-' && arg !== '--');
}

const copies = new Map<string, string>();

/** One file for each text, however often a check is polled. */
function copyOf(text: string, encoding: BufferEncoding): string {
  const path = copies.get(text) ?? scratchPath('script');
  if (!existsSync(path)) writeFileSync(path, text, encoding);
  copies.set(text, path);
  return path;
}

/** What keeps a script from running as it is saved, if anything. */
export function whyUnrunnable(bytes: Buffer): string | undefined {
  const { name } = interpreterOf(bytes);
  if (shells.test(name) || name === 'pwsh') return undefined;
  const remedy = `which ${name} does not read. Save it as UTF-8 without a byte-order mark.`;
  if (isUtf16(bytes)) return `it is saved as UTF-16, ${remedy}`;
  if (name !== 'node') return undefined;
  if (hasBom(bytes)) return `it has a byte-order mark before its #! line, ${remedy}`;
  return bytes.toString('latin1', 0, 2) === '#!' ? undefined : 'its #! line must come first.';
}

function interpreterOf(bytes: Buffer): Interpreter {
  const shebang = /^\s*#!(.*)/.exec(decodeText(bytes.subarray(0, 1024)))?.[1] ?? '';
  const [first = '/bin/sh', ...rest] = parseArgsStringToArgv(shebang);
  if (posix.basename(first) !== 'env') {
    const name = posix.basename(first);
    // Windows has no /bin, and other systems keep programs elsewhere than the author's did.
    return { file: existsSync(first) ? first : name, args: rest, name };
  }
  const words = rest[0] === '-S' ? rest.slice(1) : rest;
  const name = words.find((word) => !/^-|=/.test(word)) ?? 'sh';
  if (name === words[0]) return { file: name, args: words.slice(1), name: posix.basename(name) };
  return { file: 'env', args: words, name };
}

function isUtf16(bytes: Buffer): boolean {
  return bytes.subarray(0, 4).includes(0);
}

function hasBom(bytes: Buffer): boolean {
  return bytes.toString('utf8', 0, 3) === '\uFEFF';
}

/** Bytes in a legacy code page pass through as they are. */
function cleaned(bytes: Buffer): { text: string; encoding: BufferEncoding } {
  const encoding = isUtf16(bytes) || hasBom(bytes) ? 'utf8' : 'latin1';
  const text = encoding === 'utf8' ? decodeText(bytes) : bytes.toString(encoding);
  // Under `eval` bash leaves BASH_SOURCE empty; $0 is what it would have been.
  const located = text.replace(/\$\{BASH_SOURCE(?:\[0\])?(?=[}%#:])|\$BASH_SOURCE\b/g, (use) =>
    use.startsWith('${') ? '${0' : '${0}',
  );
  return { text: located.replace(/\r\n?/g, '\n'), encoding };
}
