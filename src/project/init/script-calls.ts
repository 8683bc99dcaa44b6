// The ways in which a command runs others: package managers, groups of scripts, and wrappers.
import { join, posix } from 'node:path';
import picomatch from 'picomatch';
import type { Word } from 'unbash';
import { withPreAndPost } from '../../system/files/npm-scripts.js';
import { managerIn, runLine, type PackageManager } from './package-manager.js';
import { pnpmOrder, readPackage, workspacesOf, type Package } from './packages.js';
import { runnerCallOf } from './runner-call.js';
import { programOf, textOf } from './shell-line.js';

/** Shell text, and the package in whose folder it runs. */
export interface ScriptLine {
  owner: Package;
  text: string;
  /** The script that it calls, or else the one that it is part of. */
  script?: string;
}

/** What a command runs. */
export interface InnerLines {
  /** One after another. The lines of a turn run side by side. */
  turns: ScriptLine[][];
  /** To run these lines is to run the command. Otherwise they only show what it leads to. */
  isExact: boolean;
  /** It may run only some of them. */
  isUncertain?: boolean;
  /** The script that it calls in its own package. */
  script?: string;
}

/** The command line of a package manager, or of a task runner. */
interface ManagerCall {
  folder: string;
  filters: string[];
  /** It is for every workspace that the filters leave. */
  isAll: boolean;
  /** It says `run`, so the script is none of the manager's own commands. */
  isRun: boolean;
  /** Those that are not read into a field, and that change more than the output. */
  flags: string[];
  /** The script and its arguments. */
  operands: Word[];
  script: string;
  args: string;
}

const taskRunners = /^(turbo|nx|lerna)$/;
const managers = /^(npm|pnpm|yarn|bun|turbo|nx|lerna)$/;
const groups = /^(run-[sp]|npm-run-all2?|conc(urrently)?)$/;
const servers = /^(start-server-and-test|start-test|server-test)$/;
/** These start the command in their arguments once, on this machine. */
const wrappers =
  /^(npx|pnpx|bunx|env|exec|time|cross-env(-shell)?|c8|nyc|dotenv(x|-flow)?|env-cmd|doppler|infisical|op|glob|xvfb-run|firebase)$/;
const nodes = /^(node|tsx|ts-node|babel-node)$/;
const quiet = /^(-s|--silent|--quiet|--stream|--no-bail|--(loglevel|color)(=\w+)?)$/;
const ownCommands = /^(dlx|install|i|ci|add|link|pack|publish|audit|rebuild|version)$/;

export function innerLinesOf(root: string, owner: Package, words: Word[]): InnerLines | undefined {
  const [program, ...rest] = [programOf(words[0]), ...words.slice(1)];
  const lines = (texts: string[], isExact: boolean = false): InnerLines => ({
    turns: texts.map((text) => [{ owner, text }]),
    isExact,
  });
  const values = rest.map(({ value }) => value);
  if (managers.test(program) || (program === 'node' && values[0] === '--run'))
    return linesOfManager(root, owner, program, rest);
  const manager = (): string => managerIn(join(root, owner.folder)).name;
  if (groups.test(program)) return linesOfGroup(owner, manager(), program, values);
  if (servers.test(program)) {
    const named = values.map((word) => (word in owner.scripts ? runLine('npm', word) : word));
    return lines(
      /(^|:)\d+(\/\S*)?$|^https?\b/.test(values.at(-1) ?? '') ? [...named, 'npm test'] : named,
    );
  }
  if (/^(ba)?sh$/.test(program) && /^-\w*c$/.test(values[0] ?? ''))
    return lines(values.slice(1, 2));
  if (!(wrappers.test(program) || nodes.test(program)) || values.includes('--bun'))
    return undefined;
  const at = rest.findIndex(
    (word, place) =>
      (!nodes.test(program) || word.value.includes('node_modules/')) &&
      (runnerCallOf(rest.slice(place)) ??
        [managers, groups, servers, wrappers, nodes, /^(ba)?sh$/].some((kind) =>
          kind.test(programOf(word)),
        )),
  );
  if (at >= 0) return lines([textOf(rest.slice(at))], at === 0 && /^(np|bun)x$/.test(program));
  return lines(nodes.test(program) ? [] : values.filter((word) => word.includes(' ')));
}

/** For `npm run NAME`, with or without workspaces, and for its kin. */
function linesOfManager(root: string, from: Package, program: string, words: Word[]): InnerLines {
  const call = parseCall(program, words);
  const owner = call.folder ? readPackage(root, posix.join(from.folder, call.folder)) : from;
  const manager = managerIn(join(root, owner.folder), program);
  if (call.isAll || call.filters.length > 0) return linesOfWorkspaces(root, owner, manager, call);
  const { flags, operands, script, args } = call;
  // The managers differ on whether a `--` is passed on.
  const isExact =
    flags.every((flag) => /^--(ignore-scripts|if-present)$/.test(flag)) && !/^--( |$)/.test(args);
  const own = { npm: /^(?!(test|start)$)/, bun: /^test$/ }[program] ?? ownCommands;
  if (!(script in owner.scripts) || (own.test(script) && !call.isRun)) {
    const text = script === 'exec' ? args : program === 'npm' ? '' : textOf(operands);
    // Any other word may be one of the manager's own commands.
    const isProgram = script === 'exec' || groups.test(script) || !!runnerCallOf(operands);
    return { turns: [[{ owner, text }]], isExact: isExact && isProgram };
  }
  const hasHooks = manager.hasHooks && !flags.includes('--ignore-scripts');
  const turns = (hasHooks ? withPreAndPost(script) : [script]).flatMap((name) => {
    const text = owner.scripts[name]?.concat(' ', name === script ? args : '').trim();
    return text ? [[{ owner, script: name, text }]] : [];
  });
  const texts = turns.map(([line]) => line?.text).join('\n');
  // Taken out of its manager, a script loses the variables, loader and shell that this gives it.
  const needsManager =
    program === 'bun' ||
    manager.isPlugAndPlay ||
    (program === 'yarn' && !manager.hasHooks && texts.includes('**')) ||
    /^(node-?options|script-?shell|shell-?emulator)/im.test(manager.settings) ||
    /npm_|INIT_CWD/.test(texts);
  return { turns, isExact: isExact && !needsManager, script };
}

function parseCall(program: string, [...rest]: Word[]): ManagerCall {
  const isTaskRunner = taskRunners.test(program);
  const filter = { npm: /^(-w|--workspace)$/, yarn: /^workspace$/ }[program] ?? /^(-F|--filter)$/;
  const [filters, flags, operands]: [string[], string[], Word[]] = [[], [], []];
  let [folder, isAll, isRun] = ['', isTaskRunner, false];
  for (let word; (word = rest.shift());) {
    const [flag = '', attached] = word.value.split(/=(.*)/);
    const value = (): string => attached ?? rest.shift()?.value ?? '';
    // npm reads its own flags up to `--`. The other managers pass on all that follows the name.
    if (operands.length > 0 && program !== 'npm' && !isTaskRunner) operands.push(word);
    else if (flag === '--') operands.push(...rest.splice(0));
    else if (!isRun && /^(run|run-script|--run)$/.test(flag)) isRun = true;
    else if (/^(-r|--recursive|-ws|--ws|(--)?workspaces)$/.test(flag)) isAll = true;
    else if (filter.test(flag)) filters.push(value());
    else if (/^(--prefix|-C|--dir|--cwd)$/.test(flag)) folder = value().replace(/\/$/, '');
    else if (!/^(-|foreach$)/.test(flag)) operands.push(word);
    else if (!quiet.test(word.value)) flags.push(word.value);
  }
  const script = operands[0]?.value.replace(/^t$/, isRun ? 't' : 'test') ?? '';
  isAll ||= program === 'pnpm' && flags.includes('--parallel');
  return {
    filters,
    flags,
    operands,
    folder,
    isAll,
    isRun,
    script,
    args: textOf(operands.slice(1)),
  };
}

function linesOfWorkspaces(
  root: string,
  from: Package,
  { name: program, settings }: PackageManager,
  { filters, flags, operands, script, args }: ManagerCall,
): InnerLines {
  const all = workspacesOf(root, from);
  const chosen = filters.length > 0 ? filtered(all, from, filters, program) : all;
  const isTaskRunner = taskRunners.test(program);
  const linesIn = (owner: Package): ScriptLine[] =>
    (isTaskRunner ? operands.map(({ value }) => value) : [script]).flatMap((name) => {
      if (name === 'exec') return { owner, text: args };
      const text = isTaskRunner ? runLine('npm', name) : runLine(program, name, args);
      return name in owner.scripts ? { owner, text } : [];
    });
  const isPnpm = program === 'pnpm';
  const isSerial = !isPnpm || /^workspace-?concurrency\s*[=:]\s*1\s*$/im.test(settings);
  let order = isPnpm ? pnpmOrder(chosen ?? all) : [chosen ?? all];
  if (isPnpm && flags.includes('--parallel')) order = [chosen ?? all];
  else if (isSerial) order = order.flat().map((one) => [one]);
  const turns = order.map((turn) => turn.flatMap(linesIn));
  // npm and Yarn fail where a package lacks the script.
  const isWhole = isPnpm || flags.includes('--if-present') || turns.every(({ length }) => length);
  const isUncertain =
    !chosen ||
    flags.some((flag) => flag !== '--parallel' && flag !== '--if-present') ||
    /^(nx|lerna)$/.test(program) ||
    /^include-?workspace-?root/im.test(settings);
  const isExact = isWhole && !isUncertain && !isTaskRunner && program !== 'bun';
  return { turns, isExact, isUncertain };
}

/** Undefined unless each filter is a package's whole name, or a plain path to packages. */
function filtered(
  all: Package[],
  from: Package,
  filters: string[],
  program: string,
): Package[] | undefined {
  const matches = filters.map((filter) => {
    const isPath = (program === 'npm' ? /^[\w./-]+$/ : /^\.\/[\w/*-]+$/).test(filter);
    const path = posix.join(from.folder, filter.replace(/\/$/, ''));
    // To npm, a folder also stands for the packages in it.
    const globs = program === 'npm' ? [path, `${path}/*`] : [path];
    return all.filter(
      ({ name, folder }) => name === filter || (isPath && picomatch.isMatch(folder, globs)),
    );
  });
  return matches.every(({ length }) => length > 0) ? [...new Set(matches.flat())] : undefined;
}

/** For run-s, run-p, npm-run-all and concurrently. */
function linesOfGroup(
  owner: Package,
  manager: string,
  program: string,
  words: string[],
): InnerLines {
  const isConcurrently = program.startsWith('conc');
  const takesValue = isConcurrently
    ? /^(-[ncsmplt]|--(names|prefix(-colors|-length)?|success|max-processes|hide|kill-signal|restart-\w+))$/
    : /^--(max-parallel|npm-path)$/;
  // Any other flag may end one command when another ends, as is done for a server.
  const harmless = isConcurrently
    ? /^(-[ncmplgr]|--(names|prefix\S*|max-processes|group|raw|timings|no-color|kill-others-on-fail))$/
    : /^(-[clns]+|--(print-\w+|silent|continue-on-error|aggregate-output|max-parallel))$/;
  const isLimited = /(^| )(-m|--max-(parallel|processes))[ =]1( |$)/.test(words.join(' '));
  let isParallel = isConcurrently || program === 'run-p';
  let isExact = !words.includes('--');
  const turns: ScriptLine[][] = [[]];
  for (const [at, word] of words.entries()) {
    if (word === '--') break;
    if (takesValue.test(words[at - 1] ?? '')) continue;
    if (
      program.startsWith('npm-run-all') &&
      /^(-[ps]|--(parallel|serial|sequential))$/.test(word)
    ) {
      isParallel = /^--?p/.test(word);
      turns.push([]);
    } else if (word.startsWith('-')) isExact &&= harmless.test(word.replace(/=.*/, ''));
    else {
      const texts = isConcurrently ? ofConcurrently(owner, word) : ofRunAll(owner, manager, word);
      isExact &&= texts.length > 0 && !(isConcurrently ? /\(!/ : /^!|[{}]/).test(word);
      // npm-run-all runs a script once, however many patterns match it.
      const isNew = (text: string): boolean =>
        isConcurrently || !turns.flat().some((line) => line.text === text);
      const lines = texts.filter(isNew).map((text) => ({ owner, text }));
      if (isParallel && !isLimited) turns.at(-1)?.push(...lines);
      else turns.push(...lines.map((line) => [line]));
    }
  }
  return { turns, isExact };
}

/** `npm:test:*(!watch)` stands for the scripts that match, less those that the brackets name. */
function ofConcurrently({ scripts }: Package, word: string): string[] {
  const [, manager, pattern = '', omitted, args = ''] =
    /^(npm|pnpm|yarn|bun)(?::| run )([^\s(]+)(?:\(!(.+?)\))?(.*)/.exec(word) ?? [];
  if (!manager || /['"]/.test(pattern)) return [word];
  const [before = '', after] = pattern.split('*');
  const isNamed = (name: string): boolean =>
    name.startsWith(before) &&
    name.endsWith(after ?? '') &&
    !omitted?.split('|').some((part) => name.includes(part));
  const names = after === undefined ? [pattern] : Object.keys(scripts).filter(isNamed);
  return names.map((name) => runLine(manager, name) + args);
}

/** In its patterns, a colon is what a slash is in a glob. */
function ofRunAll({ scripts }: Package, manager: string, word: string): string[] {
  const [pattern = '', args = ''] = word.split(/( .*)/);
  const asPath = (name: string): string => name.replaceAll(':', '/');
  return Object.keys(scripts)
    .filter((name) => pattern && picomatch.isMatch(asPath(name), asPath(pattern)))
    .map((name) => runLine(manager, name) + args);
}
