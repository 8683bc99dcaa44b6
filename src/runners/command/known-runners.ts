// What the text of a command tells of how its runner treats the files that it is given.
import { expandScripts } from '../../system/files/npm-scripts.js';

export interface RunnerTraits {
  nodeTest: boolean;
  pytest: boolean;
  /** It is given one file at a time. */
  oneFile: boolean;
  /** It reads each name as a regular expression. */
  takesRegExps: boolean;
  /** It loads every file that it is given, so one that its report lacks has no test to run. */
  loadsEveryFile: boolean;
  /** An option picks among the tests, so a file may rightly have none. */
  filtered: boolean;
  /** An option stops it at a failure. */
  bails: boolean;
  /** No later command decides the exit code. */
  setsExitCode: boolean;
  /** It refuses to cut more parts than it has files, unless it is given `--passWithNoTests`. */
  refusesEmptyParts: boolean;
}

const interpreter =
  /^(node|tsx|ts-node|babel-node|zx|(ba|da|z|k)?sh|python[\d.]*|py|ruby|perl|php|lua|Rscript)$/;
const optionWithValue = /^(-[rIWXdo]|--(require|import|(experimental-)?loader|env-file|tsconfig))$/;
const optionWithProgram = /^(-[a-z]*c|-m\w*|-S|--(eval|print|run))$/;
const runnerName = /\b(pytest|jest|vitest|mocha|playwright|rspec|cucumber|phpunit)\b/;
const shortFilter = /(^|\s)-[kmtgfe]/;
const longFilter =
  /(^|\s)--(f?grep(-invert)?|testNamePattern|test-(name-pattern|skip-pattern|only)|tags?|name|filter|example|group|exclude-group|project|deselect|lf|last-failed|only-changed)([\s=]|$)/;

/** `args` followed `--`. A package script in `cwd` counts as the command that it stands for. */
export function traitsOf(command: string, args: string[], cwd: string): RunnerTraits {
  const text = expandScripts(command, cwd);
  const taking = wordsBefore(text, /\{(files|shard)\}/);
  const runs = (name: string): boolean => taking.some((word) => programOf(word) === name);
  const whole = [text, ...args].join(' ');
  const nodeTest = /\b(node|tsx)\b.*\s--test(\s|$)/.test(text);
  const pytest = runs('pytest') || runs('py.test');
  // Before the runner's name, a short option is another program's: `python -m`, `docker run -t`.
  const runnersOptions = [text.split(runnerName).slice(2).at(-1) ?? '', ...args].join(' ');
  return {
    nodeTest,
    pytest,
    // node:test starts a process for each file anyway, and before Node 24 its report names no files.
    oneFile: nodeTest || runsFirstFileOnly(taking),
    takesRegExps: runs('playwright') || (runs('jest') && !whole.includes('--runTestsByPath')),
    loadsEveryFile: pytest || runs('mocha') || runs('_mocha') || runs('rspec'),
    filtered: shortFilter.test(runnersOptions) || longFilter.test(whole),
    bails: /(^|\s)(-[a-z]*x|-b\b|--(bail|maxfail|max-failures|exitfirst|fail-fast))/.test(
      runnersOptions,
    ),
    setsExitCode: !/\{(files|shard)\}[^]*([;\n]|\|\|)/.test(text.replaceAll('\\\n', ' ').trim()),
    refusesEmptyParts: runs('vitest') && !/--pass-?with-?no-?tests/i.test(whole),
  };
}

/** Dots stay: they match themselves too, and `./` must go on matching the folder before it. */
export function asRegExp(path: string): string {
  return path.replace(/[\\^$*+?()[\]{}|]/g, '\\$&');
}

/** Node's globs have no escape character, and expand braces even inside brackets. */
export function asGlob(path: string): string {
  return path.replace(/[*?[(]/g, '[$&]').replace(/[{}\\]/g, '?');
}

const noTestsFound = /^(Error: )?No (tests|test files) found\b/;

/** Whether a runner's exit code says no more than that it found nothing to run. */
export function foundNoTests(code: number, output: string[], traits: RunnerTraits): boolean {
  if (traits.pytest) return code === 5;
  const says = (pattern: RegExp): boolean => output.some((line) => pattern.test(line));
  if (code !== 0 && (!traits.setsExitCode || says(/exiting with code 0/))) return false;
  // Playwright says the same after the error of a file that does not load.
  const otherError = output.some((line) => /^\w*Error\b/.test(line) && !noTestsFound.test(line));
  return code <= 1 && says(noTestsFound) && !otherError && !says(/\b\d+ (passed|failed)\b/);
}

/** The words of the simple command that has the placeholder, up to it. With none, of the last. */
function wordsBefore(command: string, placeholder: RegExp): string[] {
  const tokens = command
    .replaceAll('\\\n', ' ')
    .trim()
    .match(/(?:"[^"]*"|'[^']*'|\d?>&|[^\s;&|])+|[;&|\n]/g);
  let words: string[] = [];
  for (const token of tokens ?? []) {
    if (placeholder.test(token)) break;
    words = /^[;&|\n]$/.test(token) ? [] : [...words, token];
  }
  return words;
}

function programOf(word: string): string {
  return word.replace(/["']/g, '').replace(/^.*[\\/]|\.(exe|cmd|[cm]?js)$|@[\w.^~]+$/g, '');
}

/** An interpreter with no script of its own runs the first file, and hands it the rest as arguments. */
function runsFirstFileOnly(words: string[]): boolean {
  const names = words.map(programOf);
  const at = names.findIndex(
    (name, index) =>
      interpreter.test(name) || (name === 'run' && /^(deno|bun)$/.test(names[index - 1] ?? '')),
  );
  const rest = words.slice(at + 1);
  const isOption = (word: string, index: number): boolean =>
    word.startsWith('-')
      ? !optionWithProgram.test(word)
      : optionWithValue.test(rest[index - 1] ?? '') || word === 'pipefail';
  return at >= 0 && rest.every(isOption);
}
