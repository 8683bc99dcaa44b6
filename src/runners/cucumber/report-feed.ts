import type { CallLimits, HostClient } from './host-client.js';

/**
 * Brings every worker's messages to the formatters in the host, and keeps them all, so that a host
 * which replaces a dead one can write whole reports.
 */
export class ReportFeed {
  /** The scenarios whose messages have come. */
  readonly reported = new Set<string>();
  /** The messages that the formatters have had. They hold every screenshot, so they are kept off the heap. */
  private readonly heard: Buffer[] = [];
  private readonly waiting: string[] = [];
  private readonly starts = new WeakMap<HostClient, Promise<string[]>>();
  private startedAt?: number;
  private host?: HostClient;
  private busyCalls = 0;

  get hasStarted(): boolean {
    return this.startedAt !== undefined;
  }

  /** Starts the host's formatters, once. Resolves with the ids that cucumber-js would run. */
  startIn(host: HostClient, limits: CallLimits): Promise<string[]> {
    const started = this.starts.get(host) ?? this.start(host, limits);
    this.starts.set(host, started);
    return started;
  }

  /** `heard` says that they came from the host, whose formatters had them as they happened. */
  add({ envelopes, heard }: { envelopes?: string; heard?: boolean }, id?: string): void {
    if (envelopes === undefined) return;
    if (id !== undefined) this.reported.add(id);
    if (heard) this.heard.push(Buffer.from(envelopes));
    else this.waiting.push(envelopes);
    this.deliver();
  }

  /** While the host runs the user's code it is sent nothing, so that scenarios do not interleave. */
  async whileHostIsBusy<T>(work: () => Promise<T>): Promise<T> {
    this.busyCalls++;
    try {
      return await work();
    } finally {
      this.busyCalls--;
      this.deliver();
    }
  }

  /** Stops sending to a host that was interrupted in a scenario. The host that replaces it gets the rest. */
  abandonHost(): void {
    this.host = undefined;
  }

  private async start(host: HostClient, limits: CallLimits): Promise<string[]> {
    const printed = this.startedAt === undefined ? undefined : this.heard.map(String);
    const ids = await host.call('start', [(this.startedAt ??= Date.now()), printed], limits);
    this.host = host;
    this.deliver();
    return ids;
  }

  private deliver(): void {
    if (this.busyCalls > 0 || this.waiting.length === 0 || !this.host?.running) return;
    const batches = this.waiting.splice(0);
    for (const batch of batches) this.heard.push(Buffer.from(batch));
    // If the host dies of them, the next call to it tells.
    this.host.worker.channel.call('envelopes', batches).catch(() => {});
  }
}
