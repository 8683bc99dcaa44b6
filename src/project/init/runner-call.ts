// One command that calls a runner, as the suite that runs the same tests.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import type { Variables } from '../../model/definitions.js';
import { readText } from '../../system/files/io.js';
import type { Package } from './packages.js';
import type { ShellWord } from './shell-line.js';

export interface RunnerCall {
  runner: string;
  args: string[];
  files?: string[];
  env: Variables;
  /** It runs one test at a time. */
  isSerial?: boolean;
  /** A flag that was left out, since the run would never end. */
  dropped?: string;
}

const programs: [RegExp, string][] = [
  [/(^|\/)cucumber(-js)?(\.js)?$/, 'cucumber'],
  [/(^|\/)(playwright|(@playwright\/test|playwright)\/cli\.js)$/, 'playwright'],
  [/(^|\/)vitest(\.mjs)?$/, 'vitest'],
  [/(^|\/)jest(\.js)?$/, 'jest'],
  [/(^|\/)_?mocha(\.js)?$/, 'mocha'],
];
const nodeFlagWithValue =
  /^(-r|-C|--(require|import|(experimental-)?loader|conditions|env-file(-if-exists)?|disable-warning|test-(reporter(-destination)?|concurrency|timeout|shard|(name|skip)-pattern|coverage-\w+|global-setup|isolation)))$/;

function runnerNamed(program: string): string | undefined {
  return programs.find(([pattern]) => pattern.test(program))?.[1];
}

/** For a command that cannot be read, but that clearly runs tests. */
export function mentionsARunner(text: string): boolean {
  return /(?<![\w-])(cucumber(-js)?|playwright test|vitest|jest|(ts-|_)?mocha|ava|tap|tape|uvu|jasmine|karma|cypress run|wdio|borp|--test|(scripts|ng|bun|deno|turbo|lerna|nx)( run)? test)(?![\w-])/.test(
    text,
  );
}

/** Undefined if it calls none, or not in a way that a suite can repeat. */
export function runnerCallOf(
  root: string,
  owner: Package,
  words: ShellWord[],
  env: Variables,
): RunnerCall | undefined {
  if (words.some(({ isExpanded }) => isExpanded)) return undefined;
  const folder = join(root, owner.folder);
  const [program = '', ...rest] = words.map(({ value }) => value);
  if (program !== 'node' && program !== 'tsx')
    return callOf(runnerNamed(program), words.slice(1), env, folder, owner);
  const loader = program === 'tsx' ? ['--import', 'tsx'] : [];
  const isOperand = (word: string, at: number): boolean =>
    !word.startsWith('-') && !nodeFlagWithValue.test(rest[at - 1] ?? '');
  const first = rest.findIndex(isOperand);
  const flags = first < 0 ? rest : rest.slice(0, first);
  if (flags.includes('--test')) {
    const operands = first < 0 ? [] : words.slice(first + 1);
    // Node takes a flag that follows a file for one more file.
    if (operands.some(({ value }) => value.startsWith('-'))) return undefined;
    const files = operands.map((word) => shellPattern(word, folder) ?? word.value);
    const args = [...loader, ...flags.filter((flag) => flag !== '--test' && flag !== '--watch')];
    return { runner: 'node', args, files: files.length > 0 ? files : undefined, env };
  }
  const canPass = flags.every(
    (flag) => !flag.startsWith('-') || process.allowedNodeEnvironmentFlags.has(flag),
  );
  if (first < 0 || !canPass || flags.some((flag) => /[\s"]/.test(flag))) return undefined;
  const options = [...loader, ...flags].join(' ');
  const withOptions = options
    ? { ...env, NODE_OPTIONS: [env.NODE_OPTIONS, options].filter(Boolean).join(' ') }
    : env;
  return callOf(runnerNamed(rest[first] ?? ''), words.slice(first + 2), withOptions, folder, owner);
}

function callOf(
  runner: string | undefined,
  words: ShellWord[],
  env: Variables,
  folder: string,
  owner: Package,
): RunnerCall | undefined {
  if (!runner) return undefined;
  const all: string[] = [];
  for (const [at, word] of words.entries()) {
    const pattern = shellPattern(word, folder);
    const isValue = /^-[^=]*$/.test(words[at - 1]?.value ?? '') && runner === 'cucumber';
    // Only these two read globs, and then the shell's choice of files can be kept as a glob.
    const readsGlobs = runner === 'mocha' || runner === 'cucumber';
    if (pattern && (!readsGlobs || (isValue && matchesOf(pattern, folder).length > 1)))
      return undefined;
    all.push(pattern ?? word.value);
  }
  const [first = ''] = all;
  if (runner === 'playwright' && all.shift() !== 'test') return undefined;
  if (runner === 'vitest' && /^(bench|related|typecheck|list|init)$/.test(first)) return undefined;
  if (runner === 'vitest' && /^(run|watch|dev)$/.test(first)) all.shift();
  const dropped = all.find((word) => /^--watch(All)?(=true)?$/.test(word));
  const inBand =
    runner === 'jest' ? all.find((word) => /^(-i|--runInBand)$/.test(word)) : undefined;
  const args = all.filter(
    (word) => word !== dropped && word !== inBand && !(runner === 'vitest' && word === '--run'),
  );
  return {
    runner,
    args,
    env,
    dropped,
    isSerial: inBand !== undefined || isSerialByDefault(runner, args, folder, owner),
  };
}

/** To the shell that runs npm's scripts, `**` is `*`. A glob that matches nothing is passed on as it is. */
function shellPattern({ value, isGlob }: ShellWord, folder: string): string | undefined {
  const pattern = value.replace(/\*{2,}/g, '*');
  return isGlob && !value.startsWith('-') && matchesOf(pattern, folder).length > 0
    ? pattern
    : undefined;
}

function matchesOf(pattern: string, cwd: string): string[] {
  return globSync(pattern, {
    cwd,
    onlyFiles: false,
    expandDirectories: false,
    braceExpansion: false,
  });
}

function isSerialByDefault(
  runner: string,
  args: string[],
  folder: string,
  { manifest }: Package,
): boolean {
  if (runner !== 'cucumber' && runner !== 'mocha') return false;
  const named = args.flatMap((word, at) =>
    /^(-c|--config)$/.test(args[at - 1] ?? '') ? word : (/^--config=(.*)/.exec(word)?.[1] ?? []),
  );
  const usual = readdirSync(folder).filter((file) => /^(cucumber|\.mocharc)\.\w+$/.test(file));
  const texts = [...named, ...usual].map((file) => {
    try {
      return readText(join(folder, file));
    } catch {
      return '';
    }
  });
  const settings = [...args, ...texts, JSON.stringify(manifest.mocha ?? '')].join(' ');
  return !/\bparallel\b/.test(settings) && !(runner === 'mocha' && args.includes('-p'));
}
