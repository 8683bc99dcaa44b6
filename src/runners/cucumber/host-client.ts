import { isDeepStrictEqual } from 'node:util';
import type { CucumberSuite } from './config.js';
import type { Variables } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import type { DriverContext } from '../../suite/runner.js';
import { hurried } from '../../system/cleanup/process-tree.js';
import { startProcess } from '../../system/process/child.js';
import { describeEnding } from '../../system/process/ending.js';
import { Log } from '../../system/logs/log.js';
import type { HostCalls, WorkerCalls } from './protocol.js';
import { WorkerClient, WorkerGone } from './worker-client.js';

type Calls = HostCalls & WorkerCalls;

export const describeTimeoutMs = 120_000;

export interface CallLimits {
  timeoutMs: number;
  signal?: AbortSignal;
}

/** assure's end of the host process. What the host refuses, or dies of, is a usage Failure. */
export class HostClient {
  private constructor(
    readonly worker: WorkerClient,
    private log: Log,
    private readonly suite: CucumberSuite,
    private readonly env: Variables,
  ) {}

  static async start(
    suite: CucumberSuite,
    { workspace, request }: DriverContext,
    env: Variables,
  ): Promise<HostClient> {
    const log = new Log(workspace, `${suite.name}.cucumber`);
    const child = await startProcess(
      // In watch mode, assure itself reads keys from standard input.
      {
        kind: 'entry',
        entry: 'cucumber-host.cjs',
        inheritsInput: !request.watching && !request.assurancesOnly,
      },
      { cwd: suite.cwd, env, log },
    );
    const worker = new WorkerClient(child);
    const printing = workspace.masker.stream();
    const print = (text: string): void => {
      if (text !== '') workspace.emit({ type: 'formatter-output', text });
    };
    worker.listener.print = (text) => print(printing.write(text));
    worker.listener.warn = (text) => workspace.emit({ type: 'notice', level: 'warning', text });
    void child.ended.then(() => print(printing.end()));
    return new HostClient(worker, log, suite, { ...env });
  }

  get running(): boolean {
    return this.worker.child.running;
  }

  wasStartedWith(env: Variables): boolean {
    return isDeepStrictEqual(env, this.env);
  }

  logTo(log: Log): void {
    this.log = log;
    this.worker.child.assign({ log });
  }

  /** The host is ended if the time runs out or the signal aborts first. */
  async call<Call extends keyof Calls>(
    call: Call,
    args: Parameters<Calls[Call]>,
    { timeoutMs, signal }: CallLimits,
  ): Promise<Awaited<ReturnType<Calls[Call]>>> {
    signal?.throwIfAborted();
    const { child, channel } = this.worker;
    const timer = setTimeout(
      () => void child.end({ kind: 'timed-out', afterMs: timeoutMs }),
      timeoutMs,
    );
    const abort = (): void => void this.close();
    signal?.addEventListener('abort', abort);
    try {
      return await channel.call(call, ...args);
    } catch (error) {
      if (!(error instanceof WorkerGone) || this.worker.broken) throw error;
      const how = describeEnding(await child.ended);
      const line = `cucumber-js ${how} while it loaded or reported on the suite "${this.suite.name}"`;
      throw new Failure('usage', [line, ...this.log.tail()].join('\n'));
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      signal?.throwIfAborted();
    }
  }

  /** Lets pending work finish, and the process end. */
  async exit(timeoutMs: number): Promise<void> {
    this.worker.child.assign({ log: this.log, timeoutMs, signal: hurried });
    await this.worker.exit(true);
  }

  async close(): Promise<void> {
    await this.worker.child.end({ kind: 'aborted' });
  }
}
