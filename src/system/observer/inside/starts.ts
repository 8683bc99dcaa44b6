// What a preload needs in order to follow a command into the processes that it starts.
import childProcess from 'node:child_process';
import { constants } from 'node:os';
import threads from 'node:worker_threads';
import type { Variables } from '../../../model/definitions.js';
import { statsOf } from '../../files/stats.js';
import { quote } from '../../process/quote.js';
import { withPreload } from '../preload.js';
import { beforeEachCall, wrap } from './wrap.js';

export interface StartRequest {
  file: string;
  args: string[];
  cwd?: string | URL;
  uid?: number;
  /** A hook may set these: words to put before the program, and after its arguments. */
  launcher?: string[];
  addedArgs?: string[];
}

export interface StartHooks {
  /** What to add to the environment of a program that is about to start. */
  variablesFor(request: StartRequest, env: Variables): Variables;
  /** Called instead, if Node no longer shows the environment of a start. */
  onUnknown(): void;
}

export function beforeEachStart(hooks: StartHooks): void {
  // Every function that starts a process without waiting ends here.
  beforeEachCall(childProcess.ChildProcess.prototype, 'spawn', ([given]) => {
    const request = given as StartRequest & { envPairs?: string[] };
    if (!request.envPairs) return hooks.onUnknown();
    const env = Object.fromEntries(
      request.envPairs.map((pair) => pair.split(/(?<=.)=(.*)/s, 2)),
    ) as Variables;
    const seen = { ...request, args: request.args.slice(1) };
    const added = hooks.variablesFor(seen, env);
    request.args = [...request.args, ...(seen.addedArgs ?? [])];
    if (seen.launcher?.[0]) {
      request.args = [...seen.launcher, request.file, ...request.args.slice(1)];
      request.file = seen.launcher[0];
    }
    request.envPairs = Object.entries({ ...env, ...added }).map(
      ([name, value]) => `${name}=${value}`,
    );
  });

  for (const name of ['spawnSync', 'execFileSync', 'execSync']) {
    beforeEachCall(childProcess, name, (args) => {
      const hasList = name !== 'execSync' && (Array.isArray(args[1]) || args[1] == null);
      const at = hasList ? 2 : 1;
      const options = (args[at] ?? {}) as childProcess.SpawnSyncOptions;
      if (typeof options !== 'object' || Array.isArray(options)) return;
      const words = [args[0], ...(((hasList && args[1]) as unknown[]) || [])].map(String);
      const { shell = name === 'execSync', cwd, uid } = options;
      const [file = '', ...rest] = shell ? inShell(shell, words.join(' ')) : words;
      const env = variablesIn(options.env ?? process.env);
      const seen: StartRequest = { file, args: rest, cwd, uid };
      const given = { ...options, env: { ...env, ...hooks.variablesFor(seen, env) } };
      args[at] = given;
      if (!seen.launcher?.[0]) return;
      const launched = [...seen.launcher, file, ...rest];
      if (name === 'execSync') args[0] = launched.map((word) => quote(word, 'posix')).join(' ');
      else args.splice(0, args.length, launched[0], launched.slice(1), { ...given, shell: false });
    });
  }
}

/** Has each new thread load `file`. `preloading` gives what to add to an environment of its own. */
export function beforeEachThread(
  file: string,
  preloading: (env: Partial<Variables>) => Variables,
): void {
  wrap(threads, 'Worker', {
    construct(original, args: unknown[], newTarget) {
      const options = (args[1] ?? {}) as threads.WorkerOptions;
      const construct = (): object => Reflect.construct(original, args, newTarget) as object;
      // A thread with neither of these takes over this one's options, and so the preload.
      if ((!options.env && !options.execArgv) || !statsOf(file)) return construct();
      if (options.env && typeof options.env === 'object') {
        args[1] = { ...options, env: { ...options.env, ...preloading(options.env) } };
        return construct();
      }
      const before = process.env.NODE_OPTIONS;
      setOptions(withPreload(before, file));
      try {
        return construct();
      } finally {
        setOptions(before);
      }
    },
  });
}

/** Runs a program in place of this one: with its streams, and then to its exit code. */
export function runInstead(file: string, args: string[], shell: boolean = false): never {
  // Ctrl-C reaches the whole group, and this process must outlast the program's teardown.
  process.on('SIGINT', () => {});
  const { status, signal, error } = childProcess.spawnSync(file, args, { stdio: 'inherit', shell });
  if (error) process.stderr.write(`${error.message}\n`);
  return process.exit(status ?? (signal ? 128 + constants.signals[signal] : 1));
}

export function setOptions(options: string | undefined): void {
  if (options === undefined) delete process.env.NODE_OPTIONS;
  else process.env.NODE_OPTIONS = options;
}

/** As Node takes them: inherited ones too, and none that is undefined. */
function variablesIn(env: NodeJS.ProcessEnv): Variables {
  const variables: Variables = {};
  for (const name in env) if (env[name] !== undefined) variables[name] = `${env[name]}`;
  return variables;
}

function inShell(shell: string | true, command: string): string[] {
  if (typeof shell === 'string') return [shell, '-c', command];
  return process.platform === 'win32' ? ['cmd.exe', '/c', command] : ['/bin/sh', '-c', command];
}
