import type { CucumberSuite, Variables } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { startProcess, type Child } from '../../system/child.js';
import { describeEnding } from '../../system/ending.js';
import { Log } from '../../system/log.js';
import type { Workspace } from '../../system/workspace.js';
import type { HostCalls, HostMessage, HostRequest } from './protocol.js';

type Pending = { resolve(value: unknown): void; reject(error: Error): void };

/** assure's end of the host process. What the host refuses, or dies of, is a usage Failure. */
export class HostClient {
  private readonly pending = new Map<number, Pending>();
  private asked = 0;
  private death?: Failure;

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
    child.onMessage((received) => {
      const message = received as HostMessage;
      if (message.type === 'print') return print(printing.write(message.text));
      const waiter = this.pending.get(message.id);
      this.pending.delete(message.id);
      if (message.type === 'reply') waiter?.resolve(message.value);
      else waiter?.reject(new Failure('usage', message.message, message));
    });
    void child.ended.then((ending) => {
      print(printing.end());
      const lines = [
        `cucumber-js ${describeEnding(ending)} while it loaded or reported on the suite "${suite.name}"`,
        ...this.log.tail(),
      ];
      this.death = new Failure('usage', lines.join('\n'));
      for (const waiter of this.pending.values()) waiter.reject(this.death);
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
    if (this.death) throw this.death;
    const id = this.asked++;
    const timer = setTimeout(
      () => void this.child.end({ kind: 'timed-out', afterMs: timeoutMs }),
      timeoutMs,
    );
    const abort = (): void => void this.close();
    signal?.addEventListener('abort', abort);
    try {
      const reply = new Promise((resolve, reject) => this.pending.set(id, { resolve, reject }));
      this.child.send({ id, call, args } satisfies HostRequest);
      return (await reply) as Awaited<ReturnType<HostCalls[Call]>>;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      signal?.throwIfAborted();
    }
  }

  forward(envelopes: string): void {
    this.child.send({ call: 'envelopes', args: [envelopes] } satisfies HostRequest);
  }

  async close(): Promise<void> {
    await this.child.end({ kind: 'aborted' });
  }
}
