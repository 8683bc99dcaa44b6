// The ways in which one script calls others.
import { posix } from 'node:path';
import picomatch from 'picomatch';
import { pnpmOrder, readPackage, workspacesOf, type Package } from './packages.js';
import type { ShellWord } from './shell-line.js';

export interface ScriptCall {
  owner: Package;
  script: string;
  args: ShellWord[];
}

export interface ScriptGroup {
  lines: string[];
  /** Some of the lines may run side by side, and with `isAtOnce` all do. */
  isParallel: boolean;
  isAtOnce: boolean;
}

const quiet = /^(-s|--silent|--quiet|--if-present|--stream|--no-bail|--loglevel=\w+)$/;
const ownCommands = /^(exec|dlx|install|i|ci|add|link|pack|audit|rebuild|workspaces?|node)$/;

/** For `npm run NAME` and its kin under pnpm, Yarn and Node: the calls, in lists that each run at once. */
export function callsOfManager(
  root: string,
  from: Package,
  [program, ...rest]: ShellWord[],
): ScriptCall[][] | undefined {
  const manager = program?.value ?? '';
  if (!/^(npm|pnpm|yarn)$/.test(manager) && !(manager === 'node' && rest[0]?.value === '--run'))
    return undefined;
  let owners = [from];
  let isUnordered = false;
  const among = (wanted: string): Package[] =>
    workspacesOf(root, from).filter(
      ({ name = '', folder }) =>
        picomatch.isMatch(name, wanted) || folder === posix.join(from.folder, wanted),
    );
  const operands: ShellWord[] = [];
  const chosen: Package[] = [];
  const isRun = ({ value }: ShellWord): boolean => /^(run|run-script|--run)$/.test(value);
  for (let word; (word = rest.shift());) {
    const [flag = '', attached] = word.value.split(/=(.*)/);
    const value = (): string => attached ?? rest.shift()?.value ?? '';
    // npm reads its own flags up to `--`. The others pass on all that follows the name.
    const isNamed = operands.some((one) => !isRun(one));
    if (word.value === '--') operands.push(...rest.splice(0));
    else if (isNamed && manager !== 'npm') operands.push(word);
    else if (/^(-r|--recursive|-ws|--ws|--workspaces)$/.test(flag))
      owners = workspacesOf(root, from);
    else if (
      /^(-w|--workspace|-F|--filter)$/.test(flag) ||
      (manager === 'yarn' && flag === 'workspace')
    ) {
      chosen.push(...among(value()));
      owners = chosen;
    } else if (/^(--prefix|-C|--dir|--cwd)$/.test(flag))
      owners = [readPackage(root, posix.join(from.folder, value()))];
    else if (manager === 'yarn' && flag === 'workspaces' && rest[0]?.value === 'run')
      owners = workspacesOf(root, from);
    else if (manager === 'pnpm' && word.value === '--parallel') isUnordered = true;
    else if (quiet.test(word.value)) continue;
    else if (flag.startsWith('-') && !isRun(word) && manager !== 'npm') return undefined;
    else if (!flag.startsWith('-') || isRun(word)) operands.push(word);
  }
  const isExplicit = operands[0] !== undefined && isRun(operands[0]);
  const [name, ...args] = operands.slice(isExplicit ? 1 : 0);
  const script = name?.value === 't' && !isExplicit ? 'test' : (name?.value ?? '');
  if (
    !isExplicit &&
    (manager === 'npm' ? !/^(test|start)$/.test(script) : ownCommands.test(script))
  )
    return undefined;
  if (isUnordered && owners[0] === from) owners = workspacesOf(root, from);
  const order = manager === 'pnpm' ? pnpmOrder(root, from, owners) : owners.map((one) => [one]);
  const turns = (isUnordered ? [owners] : order).map((turn) =>
    turn.filter(({ scripts }) => script in scripts).map((owner) => ({ owner, script, args })),
  );
  return turns.flat().length > 0 ? turns : undefined;
}

/** The scripts that a pattern names, in the order written. Only concurrently's `*` also matches a colon. */
function scriptsMatching({ scripts }: Package, pattern: string, isConcurrently: boolean): string[] {
  const asPath = (name: string): string => (isConcurrently ? name : name.replaceAll(':', '/'));
  return Object.keys(scripts).filter((name) => picomatch.isMatch(asPath(name), asPath(pattern)));
}

/** The command lines that run-s, run-p, npm-run-all or concurrently would run. */
export function linesOfGroup(from: Package, words: string[]): ScriptGroup | undefined {
  const [program = '', ...rest] = words;
  const isConcurrently = /^conc(urrently)?$/.test(program);
  if (!isConcurrently && !/^(run-[sp]|npm-run-all2?)$/.test(program)) return undefined;
  const takesValue = isConcurrently
    ? /^(-[ncsmplt]|--(names|prefix|prefix-colors|prefix-length|success|max-processes|hide|kill-signal))$/
    : /^--(max-parallel|npm-path)$/;
  if (rest.includes('--')) return undefined;
  const operands = rest.filter(
    (word, at) => !word.startsWith('-') && !takesValue.test(rest[at - 1] ?? ''),
  );
  const lines = operands.flatMap((operand) => {
    const [, pattern, args = ''] =
      (isConcurrently ? /^(?:npm|pnpm|yarn):(\S+)(.*)/ : /^(\S+)(.*)/).exec(operand) ?? [];
    if (pattern === undefined) return operand;
    return scriptsMatching(from, pattern, isConcurrently).map(
      (name) => `npm run ${name}${args.replace(/^ (?!--( |$))/, ' -- ')}`,
    );
  });
  const isParallel =
    isConcurrently || program === 'run-p' || rest.some((word) => /^(-p|--parallel)$/.test(word));
  // npm-run-all takes several groups, each after a flag of its own.
  const modes = rest.filter((word) => /^(-[ps]|--(parallel|serial|sequential))$/.test(word));
  const isOneGroup =
    !program.startsWith('npm-run-all') || (modes.length === 1 && rest[0]?.startsWith('-'));
  const isLimited = /(^| )(-m|--max-(parallel|processes))[ =]1( |$)/.test(rest.join(' '));
  return { lines, isParallel, isAtOnce: isParallel && isOneGroup === true && !isLimited };
}
