import type { Channel } from '../../system/ipc/channel.js';
import { connectToChild } from '../../system/ipc/child.js';
import type { Child } from '../../system/process/child.js';
import { describeEnding, type Ending } from '../../system/process/ending.js';
import type { WorkerCalls, WorkerEvents } from './protocol.js';

/** The worker broke or ended before it answered. The message says how, in a sentence. */
export class WorkerGone extends Error {}

/** assure's end of one worker process. A call that the worker never answers rejects with `WorkerGone`. */
export class WorkerClient {
  readonly channel: Channel<WorkerCalls>;
  /** Resolves once cucumber-js is loaded, and rejects if the process ends first. */
  readonly booted: Promise<void>;
  /** Resolves, once the process has ended, with how. */
  readonly gone: Promise<WorkerGone>;
  /** Set by whoever takes the worker, which may be long after it was started. */
  listener?: Pick<WorkerEvents, 'hookEnvelopes' | 'trigger'>;
  private broken?: string;
  private exiting?: { cause?: string; step?: string };

  constructor(readonly child: Child) {
    let onBooted = (): void => {};
    const events: WorkerEvents = {
      booted: () => onBooted(),
      hookEnvelopes: (envelopes) => this.listener?.hookEnvelopes(envelopes),
      trigger: async (...args) => this.listener?.trigger(...args),
      broken: (error) => void (this.broken = error),
      exiting: (cause, step) => void (this.exiting = { cause, step }),
    };
    const explain = (ending: Ending): WorkerGone => new WorkerGone(this.describe(ending));
    this.channel = connectToChild<WorkerCalls>(child, events, explain);
    this.gone = child.ended.then(explain);
    this.booted = new Promise((resolve, reject) => {
      onBooted = resolve;
      void this.gone.then(reject);
    });
  }

  /** Runs AfterAll and waits for the process to end. Resolves with what went wrong, if anything. */
  async stop(): Promise<string | undefined> {
    const error = await this.channel.call('stop');
    const ending = await this.child.ended;
    if (error || (ending.kind === 'exited' && ending.code === 0)) return error;
    // Such as an 'exit' handler that checks coverage, or that every expected call was made.
    return `After AfterAll, the worker ${describeEnding(ending)}`;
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
