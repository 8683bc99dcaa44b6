import type { CucumberSuite } from './config.js';
import type { Variables } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import type { Channel } from '../../system/ipc/channel.js';
import { connectToChild } from '../../system/ipc/child.js';
import { startProcess, type Child } from '../../system/process/child.js';
import { describeEnding } from '../../system/process/ending.js';
import { Log } from '../../system/logs/log.js';
import type { Workspace } from '../../system/workspace.js';
import type { HostCalls, HostEvents } from './protocol.js';

/** assure's end of the host process. What the host refuses, or dies of, is a usage Failure. */
export class HostClient {
  private readonly channel: Channel<HostCalls>;

  private constructor(
    private readonly child: Child,
    private log: Log,
    private readonly workspace: Workspace,
    private readonly suite: CucumberSuite,
  ) {
    const printing = workspace.masker.stream();
    const print = (text: string): void => {
      if (text !== '') workspace.emit({ type: 'formatter-output', text });
    };
    const events: HostEvents = { print: (text) => print(printing.write(text)) };
    this.channel = connectToChild<HostCalls>(child, events, (ending) => {
      print(printing.end());
      const lines = [
        `cucumber-js ${describeEnding(ending)} while it loaded or reported on the suite "${suite.name}"`,
        ...this.log.tail(),
      ];
      return new Failure('usage', lines.join('\n'));
    });
  }

  static async start(
    suite: CucumberSuite,
    workspace: Workspace,
    env: Variables,
  ): Promise<HostClient> {
    const log = new Log(workspace, `${suite.name}.cucumber`);
    const child = await startProcess(
      { kind: 'entry', entry: 'cucumber-host.cjs' },
      { cwd: suite.cwd, env, log },
    );
    return new HostClient(child, log, workspace, suite);
  }

  /** From here on its output is that of the user's formatters and plugins, and is shown. */
  showOutput(): void {
    this.log = new Log(this.workspace, `${this.suite.name}.cucumber`, 'normal');
    this.child.assign({ log: this.log });
  }

  /** The host is ended if the time runs out or the signal aborts first. */
  async call<Call extends keyof HostCalls>(
    call: Call,
    args: Parameters<HostCalls[Call]>,
    { timeoutMs, signal }: { timeoutMs: number; signal?: AbortSignal },
  ): Promise<Awaited<ReturnType<HostCalls[Call]>>> {
    signal?.throwIfAborted();
    const timer = setTimeout(
      () => void this.child.end({ kind: 'timed-out', afterMs: timeoutMs }),
      timeoutMs,
    );
    const abort = (): void => void this.close();
    signal?.addEventListener('abort', abort);
    try {
      return await this.channel.call(call, ...args);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      signal?.throwIfAborted();
    }
  }

  forward(envelopes: string): void {
    this.channel.notify('envelopes', envelopes);
  }

  async close(): Promise<void> {
    await this.child.end({ kind: 'aborted' });
  }
}
