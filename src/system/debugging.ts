// Node's inspector: whether a person is debugging, and how it gets to the process that runs tests.
import type { Variables } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { builtin } from './builtin.js';

export interface InspectorRequest {
  host: string;
  port: number;
  /** Nothing runs until a debugger has attached. */
  waits: boolean;
}

export interface Debugging {
  /** What asked for it, in words. */
  reason: string;
  /** Set if the process that runs the tests must open an inspector. */
  inspector?: InspectorRequest;
}

interface InspectFlags {
  inspect?: boolean | string;
  inspectBrk?: boolean | string;
}

/** The longest time that a timer can count. It stands for no limit. */
export const noTimeLimitMs = 2 ** 31 - 1;

const nodeFlag = /(?<=^|\s)--inspect(-brk|-wait)?(=\S*)?(?=\s|$)/g;

export function isInspectFlag(word: string): boolean {
  return /^--inspect(-brk)?(=|$)/.test(word);
}

/** `args` are the runner's, among which the flags count too. */
export function debuggingOf(
  { args = [], ...flags }: InspectFlags & { args?: string[] },
  env: Variables,
): Debugging | undefined {
  const [flag, address = true] = args.findLast(isInspectFlag)?.split('=') ?? [];
  const inspect = flag === '--inspect' ? address : flags.inspect;
  const inspectBrk = flag === '--inspect-brk' ? address : flags.inspectBrk;
  const given = inspectBrk || inspect;
  if (given) {
    const reason = inspectBrk ? '--inspect-brk' : '--inspect';
    return {
      reason: `${reason} is given`,
      inspector: { ...addressOf(given, reason), waits: Boolean(inspectBrk) },
    };
  }
  if (env.PWDEBUG && !['0', 'false'].includes(env.PWDEBUG)) return { reason: 'PWDEBUG is set' };
  // An editor's terminal preloads a script, which attaches it to every Node process that starts.
  const attached = env.NODE_OPTIONS && loadInspector()?.url();
  return attached ? { reason: 'a debugger is attached' } : undefined;
}

/**
 * Node's own flags open an inspector in assure, where no test runs. This closes it, and returns
 * the flags that open it again, at the same address, where they do.
 */
export function handOverInspector(): InspectFlags {
  const { NODE_OPTIONS = '', VSCODE_INSPECTOR_OPTIONS } = process.env;
  const flags = [NODE_OPTIONS, ...process.execArgv].join(' ').match(nodeFlag);
  if (!flags) return {};
  // Or every check and worker would try for the same port.
  if (NODE_OPTIONS) process.env.NODE_OPTIONS = NODE_OPTIONS.replace(nodeFlag, '').trim();
  const inspector = loadInspector();
  const url = inspector?.url();
  // That editor follows child processes by itself, for as long as it stays attached.
  if (!url || VSCODE_INSPECTOR_OPTIONS) return {};
  inspector?.close();
  const { host } = new URL(url);
  return flags.some((flag) => flag.startsWith('--inspect-'))
    ? { inspectBrk: host }
    : { inspect: host };
}

/** Opens the inspector in this process, as Node's flags would have. */
export function openInspector({ host, port, waits }: InspectorRequest): void {
  const inspector = loadInspector();
  if (inspector?.url()) return;
  inspector?.open(port, host, false);
  if (!inspector?.url()) {
    throw new Error(
      `The inspector could not listen on ${host}:${port}.\nHint: give a free port, as in --inspect=9230.`,
    );
  }
  if (!waits) return;
  inspector.waitForDebugger();
  // eslint-disable-next-line no-debugger -- Your code loads next. Set breakpoints, and go on.
  debugger;
}

function addressOf(given: true | string, flag: string): { host: string; port: number } {
  const text = given === true ? '9229' : given;
  const [, host = '127.0.0.1', port] = /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(text) ?? [];
  if (Number(port) < 2 ** 16) return { host, port: Number(port) };
  throw new Failure('usage', `${flag} takes [HOST:]PORT, such as ${flag}=9230, not "${text}".`);
}

function loadInspector(): typeof import('node:inspector') | undefined {
  return process.features.inspector ? builtin('node:inspector') : undefined;
}
