// Every process that assure starts is started here, by execa.
import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { execa, execaSync, type Options } from 'execa';
import { codeOf, Failure } from '../../model/failure.js';
import { markVariable } from '../cleanup/mark-variable.js';

/** What a process is given for one of its streams. A number is a file descriptor. */
export type Stdio = 'pipe' | 'ignore' | 'inherit' | number | Readable;

// These name no type of execa's: they are among our declarations, which CommonJS projects read too.
export type Subprocess = ChildProcess & PromiseLike<{ cause?: unknown }>;

export interface SpawnOptions {
  cwd?: string;
  shell?: boolean;
  detached?: boolean;
  ipc?: boolean;
  uid?: number;
  gid?: number;
  /** The whole environment. */
  env: NodeJS.ProcessEnv;
  stdio: Stdio[];
}

/** The caller reads the output and ends the process, since execa would end only the top of a tree. */
export function spawn(file: string, args: string[], options: SpawnOptions): Subprocess {
  return execa(file, args, {
    ...options,
    stdio: options.stdio as unknown as Options['stdio'],
    extendEnv: false,
    buffer: false,
    reject: false,
    cleanup: false,
    serialization: 'json',
  }) as unknown as Subprocess;
}

/** The system's error, for a process that has no pid. */
export async function startErrorOf(
  subprocess: Subprocess,
  env: NodeJS.ProcessEnv,
): Promise<unknown> {
  const { cause } = await subprocess;
  return codeOf(cause) === 'E2BIG' ? tooLarge(env) : cause;
}

/** The system says only E2BIG. Linux takes 128 KB for one variable or argument, and all limit the sum. */
function tooLarge(env: NodeJS.ProcessEnv): Failure {
  const sizes = Object.entries(env).map(([name, value = '']) => ({
    name,
    kilobytes: Math.round(Buffer.byteLength(value) / 1024),
  }));
  const [largest] = sizes.sort((a, b) => b.kilobytes - a.kilobytes);
  const isToBlame = largest && largest.kilobytes >= 64;
  return new Failure(
    'system',
    isToBlame
      ? `the variable ${largest.name} (${largest.kilobytes} KB) is too large to pass to a program. Put its value in a file, and pass the file's path`
      : 'the command and its variables are more than the system can pass to a program',
  );
}

export interface Helper {
  pid?: number;
  /** Secrets go this way: arguments and the environment are there for others to read. */
  input: Socket;
  kill(): void;
}

/** A program of ours that may outlive assure, and does not keep it running. */
export function startHelper(
  file: string,
  args: string[],
  outputs: Stdio[] = ['ignore', 'ignore'],
): Helper {
  // It must not load what the user's NODE_OPTIONS ask for, nor be ended by an outer assure.
  const unset = {
    NODE_OPTIONS: undefined,
    NODE_EXTRA_CA_CERTS: undefined,
    [markVariable]: undefined,
  };
  const env = { ...process.env, ...unset };
  const helper = spawn(file, args, { env, detached: true, stdio: ['pipe', ...outputs] });
  helper.unref();
  const input = (helper.stdin as Socket).on('error', () => {});
  return { pid: helper.pid, input, kill: () => void helper.kill('SIGKILL') };
}

interface ToolOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  timeout?: number;
  input?: string;
}

const asTool = {
  reject: false,
  stderr: 'ignore',
  stripFinalNewline: false,
  killSignal: 'SIGKILL',
  maxBuffer: 2 ** 30,
} as const;

/** What a tool such as git or ps prints. Undefined if it is missing or fails. `env` adds to ours. */
export async function toolOutput(
  file: string,
  args: string[],
  options?: ToolOptions,
): Promise<string | undefined> {
  const { failed, stdout } = await execa(file, args, { ...asTool, input: '', ...options });
  return failed ? undefined : stdout;
}

export function toolOutputSync(
  file: string,
  args: string[],
  options?: ToolOptions,
): string | undefined {
  const { failed, stdout } = execaSync(file, args, { ...asTool, ...options });
  return failed ? undefined : stdout;
}
