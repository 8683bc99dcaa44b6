import { closeSync } from 'node:fs';
import type { Readable } from 'node:stream';
import type { Variables } from '../../model/definitions.js';
import { messageOf } from '../../model/failure.js';
import { Drain } from './drain.js';
import { endingOf, type Ending } from './ending.js';
import type { Log } from '../logs/log.js';
import { openOutputPipe } from './output-pipe.js';
import { endTree, groupMayLive, signalGroup } from '../cleanup/process-tree.js';
import { launchOf, type Program } from './program.js';
import { spawn, startErrorOf, type Subprocess } from './spawn.js';
import { strictCommand } from './strict-shell.js';
import { daemonsOf, type Daemons } from '../cleanup/daemons.js';
import { markVariable } from '../cleanup/mark-variable.js';
import { newMark } from '../cleanup/marks.js';
import { routedStart } from '../routing/start.js';
import { watchdog } from '../cleanup/watchdog.js';

export interface ChildOptions {
  cwd: string;
  /** The whole environment. */
  env: Variables;
  log: Log;
  signal?: AbortSignal;
  timeoutMs?: number;
  leftovers?: Leftovers;
}

/**
 * What becomes of the processes that a child leaves behind. `keep` leaves them running if the child
 * finishes by itself, as a fixer's are. `keep-daemons` leaves only those that have left its group.
 */
export type Leftovers = 'end' | 'keep' | 'keep-daemons';

/** How long the exit of a process may take once all has been done to end it. */
const lastWaitMs = 2000;

/** How a child's daemons are found. */
interface Marking {
  mark: string;
  daemons: Daemons;
}

export async function runProcess(program: Program, options: ChildOptions): Promise<Ending> {
  return (await startProcess(program, options)).ended;
}

/** Every process that runs user code starts here, in a group of its own under the watchdog. */
export async function startProcess(program: Program, options: ChildOptions): Promise<Child> {
  const { file, args, shell, awaitsGo } = launchOf(
    program.kind === 'shell' && program.strict
      ? { ...program, command: await strictCommand(program.command) }
      : program,
  );
  const kind = program.kind === 'entry' ? program.entry : 'command';
  const marking = { mark: newMark(), daemons: daemonsOf(kind) };
  if (program.kind === 'shell' && program.service)
    options = { leftovers: 'keep-daemons', ...options };
  const { launcher, env } = routedStart(options.env, {
    file,
    args: program.kind === 'node' ? args : [],
    cwd: options.cwd,
  });
  const [first = file, ...rest] = [...launcher, file, ...args];
  const pipe = program.kind === 'node' ? undefined : openOutputPipe();
  const output =
    program.kind === 'node' && program.inheritsOutput ? 'inherit' : (pipe?.writer ?? 'pipe');
  const input = 'inheritsInput' in program && program.inheritsInput ? 'inherit' : 'ignore';
  try {
    const subprocess = spawn(first, rest, {
      cwd: options.cwd,
      env: { ...env, [markVariable]: marking.mark },
      shell,
      // Windows has no groups, and there it means a console of its own and a life beyond ours.
      detached: process.platform !== 'win32' || (program.kind === 'shell' && program.service),
      stdio: [awaitsGo ? 'pipe' : input, output, output],
      ipc: program.kind === 'entry',
    });
    const streams = pipe
      ? [pipe.reader]
      : [subprocess.stdout, subprocess.stderr].flatMap((stream) => stream ?? []);
    return new Child(subprocess, streams, options, marking);
  } finally {
    if (pipe) closeSync(pipe.writer);
  }
}

export class Child {
  /** Settles once the process, and all that must go with it, is gone and its output is read. */
  readonly ended: Promise<Ending>;
  private leftovers: Leftovers;
  private readonly drain: Drain;
  /** Aborted to remove the time limits and signal listeners. */
  private readonly limits = new AbortController();
  private killing?: Promise<Ending>;
  private giveUp?: (ending: Ending) => void;
  private log: Log;
  private exited = false;

  constructor(
    private readonly process: Subprocess,
    streams: Readable[],
    options: ChildOptions,
    private readonly marking: Marking,
  ) {
    this.leftovers = options.leftovers ?? 'end';
    this.log = options.log;
    this.drain = new Drain(streams, options.log);
    if (process.pid === undefined) {
      this.exited = true;
      this.ended = startErrorOf(process, options.env).then((error) =>
        this.settle({ kind: 'not-started', reason: messageOf(error) }),
      );
      return;
    }
    if (this.leftovers === 'end') marking.daemons.watch(marking.mark, process.pid);
    else watchdog.guard(process.pid);
    this.ended = new Promise<Ending>((resolve) => {
      this.giveUp = resolve;
      process.once('exit', (code, signal) => resolve(endingOf(code, signal)));
    }).then((ending) => this.settle(ending));
    this.endWhen(options.signal, options.timeoutMs);
    process.stdin?.on('error', () => {}).end(this.killing ? '' : '\n');
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  /** In the environment of every process that it starts. */
  get mark(): string {
    return this.marking.mark;
  }

  get running(): boolean {
    return !this.exited && !this.killing;
  }

  /** For a program whose two streams are kept apart. They go to its log as well. */
  get outputs(): ['stdout' | 'stderr', Readable][] {
    const { stdout, stderr } = this.process;
    return stdout && stderr
      ? [
          ['stdout', stdout],
          ['stderr', stderr],
        ]
      : [];
  }

  /** What Ctrl-C would do. Windows cannot send that, so there it is ended. */
  interrupt(): void {
    if (!this.running || this.pid === undefined) return;
    if (process.platform === 'win32') void this.end({ kind: 'aborted' });
    else signalGroup(this.pid, 'SIGINT');
  }

  /** Gives a running process another log, and further limits, for the job that it does next. */
  assign({ log, leftovers = 'end', signal, timeoutMs }: Omit<ChildOptions, 'cwd' | 'env'>): void {
    this.drain.redirect((this.log = log));
    this.leftovers = leftovers;
    const { daemons, mark } = this.marking;
    if (leftovers !== 'end') daemons.release(mark);
    else if (this.running && this.pid !== undefined) daemons.watch(mark, this.pid);
    this.endWhen(signal, timeoutMs);
  }

  private endWhen(signal?: AbortSignal, timeoutMs?: number): void {
    if (this.exited) return;
    const abort = (): void => void this.end({ kind: 'aborted' });
    if (signal?.aborted) return abort();
    signal?.addEventListener('abort', abort, { signal: this.limits.signal });
    if (timeoutMs === undefined) return;
    const timeUp = (): void => void this.end({ kind: 'timed-out', afterMs: timeoutMs });
    const timer = setTimeout(timeUp, timeoutMs);
    this.limits.signal.addEventListener('abort', () => clearTimeout(timer));
  }

  end(reason: Ending): Promise<Ending> {
    const { pid } = this;
    if (!this.exited && pid !== undefined) this.killing ??= this.kill(pid, reason);
    return this.ended;
  }

  private async kill(pid: number, reason: Ending): Promise<Ending> {
    const { left } = await endTree(pid);
    if (left) this.log.warn(left);
    // Its exit may never come.
    setTimeout(() => {
      this.process.unref();
      this.giveUp?.(reason);
    }, lastWaitMs).unref();
    return reason;
  }

  /** Leaves it running after assure has gone, with its output still going to its log. */
  async release(): Promise<void> {
    this.limits.abort();
    this.marking.daemons.release(this.marking.mark);
    await this.drain.finish('relay');
    if (this.pid !== undefined) watchdog.release(this.pid);
    this.process.unref();
  }

  send(message: object): void {
    // A send fails only when the process has died, and `ended` tells of that.
    if (this.process.connected) this.process.send(message, () => {});
  }

  onMessage(listener: (message: unknown) => void): void {
    this.process.on('message', listener);
  }

  private async settle(natural: Ending): Promise<Ending> {
    this.exited = true;
    this.limits.abort();
    const { pid } = this;
    const ending = (await this.killing) ?? natural;
    const keep = this.leftovers === 'keep' && ending.kind === 'exited';
    if (pid !== undefined && !keep && !this.killing && groupMayLive(pid)) await endTree(pid);
    await this.marking.daemons.childEnded(this.marking.mark);
    await Promise.all([this.drain.finish(keep ? 'relay' : 'cut'), this.lastMessages()]);
    if (pid !== undefined) watchdog.release(pid);
    return ending;
  }

  /** Messages sent just before the exit may arrive after it. */
  private async lastMessages(): Promise<void> {
    for (let turn = 0; this.process.connected && turn < 100; turn++) {
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
    if (this.process.connected) this.process.disconnect();
  }
}
