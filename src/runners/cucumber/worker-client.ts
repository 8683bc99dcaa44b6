import type { Channel } from '../../system/ipc/channel.js';
import { connectToChild } from '../../system/ipc/child.js';
import { startProcess, type Child, type ChildOptions } from '../../system/process/child.js';
import { describeEnding, succeeded, type Ending } from '../../system/process/ending.js';
import type { HostCalls, WorkerCalls, WorkerEvents } from './protocol.js';

/** The worker broke or ended before it answered. The message says how, in a sentence. */
export class WorkerGone extends Error {}

/** assure's end of one worker process. A call that the worker never answers rejects with `WorkerGone`. */
export class WorkerClient {
  /** Only the host answers `HostCalls`. */
  readonly channel: Channel<WorkerCalls & HostCalls>;
  /** Resolves, once the process has ended, with how. */
  readonly gone: Promise<WorkerGone>;
  readonly listener: Partial<Omit<WorkerEvents, 'broken' | 'exiting'>> = {};
  /** Why it could never run a scenario, if it said so. */
  broken?: string;
  private exiting?: { cause?: string; step?: string };

  constructor(readonly child: Child) {
    const events: WorkerEvents = {
      trigger: async (...args) => this.listener.trigger?.(...args),
      beginTest: async (test) => this.listener.beginTest?.(test),
      endTest: async (hasFailed) => this.listener.endTest?.(hasFailed),
      print: (text) => this.listener.print?.(text),
      warn: (text) => this.listener.warn?.(text),
      broken: (error) => void (this.broken = error),
      exiting: (cause, step) => void (this.exiting = { cause, step }),
    };
    const explain = (ending: Ending): WorkerGone => new WorkerGone(this.describe(ending));
    this.channel = connectToChild<WorkerCalls & HostCalls>(child, events, explain);
    this.gone = child.ended.then(explain);
  }

  static async start(options: ChildOptions): Promise<WorkerClient> {
    const program = { kind: 'entry', entry: 'cucumber-worker.cjs' } as const;
    return new WorkerClient(await startProcess(program, options));
  }

  /** Runs AfterAll and waits for the process to end. Resolves with what went wrong, if anything. */
  async stop(): Promise<string | undefined> {
    const { error } = await this.channel.call('stop');
    const atExit = await this.exit(false);
    return error ?? atExit;
  }

  /** With `whenIdle`, the host first lets pending work finish. Resolves with what went wrong. */
  async exit(whenIdle: boolean): Promise<string | undefined> {
    this.channel.call('exit', whenIdle).catch(() => {});
    const ending = await this.child.ended;
    if (succeeded(ending)) return undefined;
    // Such as an 'exit' handler that checks coverage, or that every expected call was made.
    const cause = this.exiting?.cause;
    return `After AfterAll, the worker ${cause ? `crashed: ${cause}` : describeEnding(ending)}`;
  }

  private describe(ending: Ending): string {
    if (this.broken !== undefined) return this.broken;
    const { cause, step } = this.exiting ?? {};
    const ranExitHandlers = ending.kind === 'exited' && this.exiting;
    const how =
      ranExitHandlers && cause
        ? `crashed: ${cause}`
        : ranExitHandlers
          ? `was ended by process.exit(${ending.code})`
          : describeEnding(ending);
    return `${step ? `${step}\n` : ''}The worker ${how}`;
  }
}
