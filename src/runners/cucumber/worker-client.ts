import type { Channel } from '../../system/ipc/channel.js';
import { connectToChild } from '../../system/ipc/child.js';
import { JournalReader } from '../../system/ipc/journal.js';
import type { Child } from '../../system/process/child.js';
import { describeEnding, succeeded, type Ending } from '../../system/process/ending.js';
import type { HostCalls, RunReply, RunRequest, WorkerCalls, WorkerEvents } from './protocol.js';

const journalPollMs = 10;

/** After so many polls with no news, the scenarios that a worker was given ahead are taken back. */
const pollsOfPatience = 5;

export interface ScenariosAhead {
  requests: RunRequest[];
  halted?: AbortSignal;
  /** Gets the replies for all but the last of the scenarios that the worker begins, in order. */
  wentOn(replies: RunReply[]): void;
  /** It will begin none after the one under way. */
  gaveBack(): void;
}

/** The worker broke or ended before it answered. The message says how, in a sentence. */
export class WorkerGone extends Error {}

/** assure's end of one worker process. A call that the worker never answers rejects with `WorkerGone`. */
export class WorkerClient {
  /** Only the host answers `HostCalls`. */
  readonly channel: Channel<WorkerCalls & HostCalls>;
  /** Resolves once cucumber-js is loaded, and rejects if the process ends first. */
  readonly booted: Promise<void>;
  /** Resolves, once the process has ended, with how. */
  readonly gone: Promise<WorkerGone>;
  /** Set by whoever takes the worker, which may be long after it was started. */
  readonly listener: Partial<Pick<WorkerEvents, 'trigger' | 'print' | 'warn'>> = {};
  /** Why it could never run a scenario, if it said so. */
  broken?: string;
  private exiting?: { cause?: string; step?: string };
  private journal?: JournalReader<RunReply>;
  /** Reads the journal, while the worker has scenarios to go on to. */
  private catchUp?: () => void;

  constructor(readonly child: Child) {
    let onBooted = (): void => {};
    const events: WorkerEvents = {
      booted: () => onBooted(),
      trigger: async (...args) => this.listener.trigger?.(...args),
      print: (text) => this.listener.print?.(text),
      warn: (text) => this.listener.warn?.(text),
      broken: (error) => void (this.broken = error),
      exiting: (cause, step) => void (this.exiting = { cause, step }),
    };
    // Before the channel's own listeners, so that the journal is read before what followed it.
    child.onMessage(() => this.catchUp?.());
    void child.ended.then(() => this.catchUp?.());
    const explain = (ending: Ending): WorkerGone => new WorkerGone(this.describe(ending));
    this.channel = connectToChild<WorkerCalls & HostCalls>(child, events, explain);
    this.gone = child.ended.then(explain);
    this.booted = new Promise((resolve, reject) => {
      onBooted = resolve;
      void this.gone.then(reject);
    });
    this.booted.catch(() => {});
  }

  async run(request: RunRequest, ahead: ScenariosAhead): Promise<RunReply> {
    const { requests } = ahead;
    if (requests.length === 0) return this.channel.call('run', request);
    const journal = (this.journal ??= this.openJournal());
    let quietPolls = 0;
    const catchUp = (this.catchUp = (): void => {
      const replies = journal?.read() ?? [];
      if (replies.length === 0) return;
      quietPolls = 0;
      ahead.wentOn(replies);
    });
    const polling = setInterval(() => {
      catchUp();
      const mayGoOn = ++quietPolls <= pollsOfPatience && !ahead.halted?.aborted;
      if (mayGoOn || journal?.refuseNext() === false) return;
      // It may have gone on once more, just before the refusal.
      catchUp();
      clearInterval(polling);
      ahead.gaveBack();
    }, journalPollMs);
    try {
      return await this.channel.call('run', request, { requests, journal: journal?.path });
    } finally {
      clearInterval(polling);
      this.catchUp = undefined;
    }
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

  private openJournal(): JournalReader<RunReply> | undefined {
    try {
      const journal = new JournalReader<RunReply>();
      void this.gone.then(() => journal.close());
      return journal;
    } catch {
      // As when a hook has emptied the temporary folder. Only speed suffers.
      return undefined;
    }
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
