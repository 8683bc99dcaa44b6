// Runs a server, or a tool of its own, in its folder. Its output goes straight to its log, so no relay stays beside it.
import { once } from 'node:events';
import {
  chownSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  statfsSync,
  writeFileSync,
} from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Variables } from '../../../model/definitions.js';
import { codeOf, messageOf } from '../../../model/failure.js';
import { endTree, groupMayLive } from '../../../system/cleanup/process-tree.js';
import { watchdog } from '../../../system/cleanup/watchdog.js';
import {
  describeEnding,
  endingOf,
  succeeded,
  type Ending,
} from '../../../system/process/ending.js';
import { spawn, startErrorOf, type Subprocess } from '../../../system/process/spawn.js';
import type { PrivateServer, ServerTools, ServerVerbs } from '../engines/engine.js';
import type { Account } from './account.js';

/** How long a server that has opened its socket may still be starting. */
const refusesForMs = 60_000;

const fullBelowBytes = 2 ** 20;

/** A server or its tool has failed. `output` is the end of its log. */
export class ServerFailure extends Error {
  constructor(
    message: string,
    readonly output: string,
  ) {
    super(message);
  }
}

export interface ServerLaunch {
  verbs: ServerVerbs;
  account?: Account;
  env: Variables;
  signal: AbortSignal;
  warn: (text: string) => void;
}

export function readLog({ log }: Pick<PrivateServer, 'log'>): string {
  // A full disk has no room for the complaint, and has room again once the folder is removed.
  const complaint = isFull(dirname(log)) ? 'The disk is full.\n' : '';
  try {
    return readFileSync(log, 'utf8') + complaint;
  } catch {
    return complaint;
  }
}

export function makePrivateFolder(path: string, account?: Account): void {
  mkdirSync(path, { mode: 0o700 });
  if (account) chownSync(path, account.uid, account.gid);
}

/** `wanted` if nothing has it, and otherwise any. */
export async function freePort(wanted: number = 0): Promise<number> {
  const listener = createServer();
  try {
    await once(listener.listen(wanted, '127.0.0.1'), 'listening');
  } catch (error) {
    if (wanted === 0) throw error;
    return freePort();
  }
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), 'close');
  return port;
}

export function toolsFor(server: PrivateServer, launch: ServerLaunch): ServerTools {
  const { account, warn, signal } = launch;
  return {
    warn,
    write(name, text) {
      const path = join(server.run, name);
      writeFileSync(path, text, { mode: 0o600 });
      if (account) chownSync(path, account.uid, account.gid);
      return path;
    },
    async run(program, args) {
      const tool = await ServerProcess.start(program, args, server, launch);
      try {
        const ending = await tool.ending(signal);
        if (!succeeded(ending))
          throw new ServerFailure(
            `${basename(program)} ${describeEnding(ending)}`,
            readLog(server),
          );
      } finally {
        await tool.discard();
      }
    },
  };
}

/** The watchdog ends it if assure is killed, until it is released. */
export class ServerProcess {
  private ended?: Ending;

  private constructor(
    readonly pid: number,
    private readonly child: Subprocess,
    private readonly server: PrivateServer,
    private readonly launch: ServerLaunch,
  ) {
    watchdog.guard(pid);
    child.once('exit', (code, signal) => (this.ended = endingOf(code, signal)));
  }

  static async start(
    program: string,
    args: string[],
    server: PrivateServer,
    launch: ServerLaunch,
  ): Promise<ServerProcess> {
    launch.signal.throwIfAborted();
    const { PATH, LD_LIBRARY_PATH, LOCALE_ARCHIVE } = launch.env;
    // Nothing else of the user's: PGDATA, MYSQL_HOME and their like would lead it to their own server's files.
    const env = {
      PATH,
      LD_LIBRARY_PATH,
      LOCALE_ARCHIVE,
      TZ: 'UTC',
      LC_ALL: 'C',
      TMPDIR: server.run,
    };
    const log = openSync(server.log, 'a', 0o600);
    const options = { ...launch.account, cwd: server.run, env, detached: true };
    const child = spawn(program, args, { ...options, stdio: ['ignore', log, log] });
    closeSync(log);
    if (child.pid !== undefined) return new ServerProcess(child.pid, child, server, launch);
    const error = await startErrorOf(child, env);
    if (codeOf(error) !== 'EACCES' || !launch.account) throw error;
    throw new Error(
      `${server.program.title} does not run as root, and the user "nobody" cannot get at ${dirname(server.program.path)} or ${dirname(dirname(server.run))}\nRun assure as an ordinary user, or let other users through those folders and their parents.`,
    );
  }

  async ready(): Promise<void> {
    const { server } = this;
    const { verbs, signal } = this.launch;
    const { title } = server.program;
    let refusedSince: number | undefined;
    for (let pauseMs = 10; ; pauseMs = Math.min(pauseMs + 2, 50)) {
      try {
        await verbs.ping(server, signal);
        break;
      } catch (error) {
        this.requireRunning('while starting');
        if (existsSync(server.socket)) refusedSince ??= performance.now();
        if (performance.now() - (refusedSince ?? Infinity) > refusesForMs)
          throw new ServerFailure(
            `${title} runs, but does not let assure in: ${messageOf(error)}`,
            readLog(server),
          );
      }
      await sleep(pauseMs, undefined, { signal });
    }
    await verbs.prepare?.(server, signal).catch((error: unknown) => {
      throw new ServerFailure(`${title} could not be set up: ${messageOf(error)}`, readLog(server));
    });
  }

  requireRunning(when: string): void {
    if (!this.ended) return;
    const message = `${this.server.program.title} ${describeEnding(this.ended)} ${when}`;
    throw new ServerFailure(message, readLog(this.server));
  }

  /** Ends it in order, with all its data in its files. */
  async finish(): Promise<void> {
    const { verbs, signal } = this.launch;
    await verbs.flush?.(this.server, signal);
    process.kill(this.pid, verbs.signals.finish);
    if (!succeeded(await this.ending(signal))) this.requireRunning('while saving the template');
  }

  async ending(signal: AbortSignal): Promise<Ending> {
    while (!this.ended) await once(this.child, 'exit', { signal });
    return this.ended;
  }

  async discard(): Promise<void> {
    if (!this.ended) process.kill(this.pid, this.launch.verbs.signals.discard);
    if (groupMayLive(this.pid)) await endTree(this.pid);
    watchdog.release(this.pid);
  }

  /** Leaves it running after assure has gone. */
  release(): void {
    watchdog.release(this.pid);
    this.child.unref();
  }
}

export function isOutOfSpace(output: string): boolean {
  return /ENOSPC|EDQUOT|no space left|disk (is )?full|quota exceeded|(errno|errcode|error(?: number)?):? 28\b/i.test(
    output,
  );
}

export function isFull(path: string): boolean {
  try {
    const { bavail, bsize } = statfsSync(path);
    return bavail * bsize < fullBelowBytes;
  } catch {
    return false;
  }
}
