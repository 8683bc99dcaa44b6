import type { Readable } from 'node:stream';
import type { Log } from '../logs/log.js';
import { startRelay } from '../logs/relay.js';

/** Where a process's output goes, and how a relay would reach the same place. */
export type OutputSink = Pick<Log, 'channel' | 'relayTarget'>;

/** How long output may still arrive after a process has exited. */
const settleMs = 50;

/** Feeds a process's output into its log, and lets go of pipes that outlive it. */
export class Drain {
  private readonly open = new Set<Readable>();
  private readonly closed: Promise<unknown>;

  constructor(
    streams: Readable[],
    private log: OutputSink,
  ) {
    this.closed = Promise.all(streams.map((stream) => this.follow(stream)));
  }

  redirect(log: Log): void {
    this.log = log;
  }

  /** Reads what is left. A pipe that something still holds is then cut, or given to a relay. */
  async finish(survivors: 'cut' | 'relay'): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    // The immediate comes after one more poll for input, however late the timer fired.
    const settled = new Promise((resolve) => (timer = setTimeout(setImmediate, settleMs, resolve)));
    await Promise.race([this.closed, settled]);
    clearTimeout(timer);
    const streams = [...this.open];
    if (survivors === 'relay' && streams.length > 0)
      await startRelay(streams, this.log.relayTarget());
    for (const stream of streams) stream.destroy();
    await this.closed;
  }

  private follow(stream: Readable): Promise<void> {
    let { log } = this;
    let channel = log.channel();
    this.open.add(stream);
    stream.on('data', (chunk: Buffer) => {
      if (log !== this.log) {
        channel.end();
        log = this.log;
        channel = log.channel();
      }
      channel.write(chunk);
    });
    stream.on('end', () => this.open.delete(stream)).on('error', () => {});
    return new Promise((resolve) => {
      stream.once('close', () => {
        this.open.delete(stream);
        channel.end();
        resolve();
      });
    });
  }
}
