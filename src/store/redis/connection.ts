import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { Failure, messageOf } from '../../model/failure.js';
import { isRefusedCertificate } from '../../system/tls.js';

const connectMs = 4000;
const commandMs = 4000;
const reconnectMs = 200;

/** Starts a Lua script that needs the time. Redis's is the one clock that all machines share. */
export const luaNow = `local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)`;

/** A Redis client that reconnects by itself. Until it has, commands fail instead of piling up. */
export class Connection {
  private lastError?: Error;

  private constructor(
    readonly client: Redis,
    private readonly address: string,
  ) {
    client.on('error', (error: Error) => (this.lastError = error));
    client.on('ready', () => (this.lastError = undefined));
  }

  static async open(url: string): Promise<Connection> {
    const address = addressOf(url);
    const { protocol, hostname } = new URL(url);
    const isName = !hostname.startsWith('[') && !isIP(hostname);
    const { Redis } = await import('ioredis');
    const client = new Redis(url, {
      // Node sends no server name unless it is told to, and hosted Redis is often routed by it.
      ...(protocol === 'rediss:' && { tls: isName ? { servername: hostname } : {} }),
      // After a failover, the old connection leads to a replica and a new one to the primary.
      reconnectOnError: ({ message }) => /\bREADONLY\b/.test(message),
      // ioredis's own check prints a warning for a user who may not run INFO.
      enableReadyCheck: false,
      connectTimeout: connectMs,
      commandTimeout: commandMs,
      // A connection that has gone silent is dropped, so that a new one is made.
      socketTimeout: commandMs,
      disconnectTimeout: 0,
      retryStrategy: () => reconnectMs,
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: null,
    });
    const connection = new Connection(client, address);
    try {
      await connection.ready();
      await connection.loaded();
    } catch (error) {
      connection.close();
      throw connection.failure(error);
    }
    return connection;
  }

  get isUp(): boolean {
    return this.client.status === 'ready';
  }

  async script(lua: string, keys: string[], args: (string | number)[] = []): Promise<unknown> {
    try {
      return await this.client.eval(lua, keys.length, [...keys, ...args.map(String)]);
    } catch (error) {
      throw this.failure(error);
    }
  }

  failure(error: unknown): Failure {
    if (error instanceof Failure) return error;
    const down = !this.isUp && !isRefusal(error);
    const cause = messageOf(down ? (this.lastError ?? 'the connection was closed') : error);
    return new Failure('system', `cannot use Redis at ${this.address}: ${cause}`, {
      hint: isRefusedCertificate(this.lastError)
        ? "Use the host name that is on its certificate, and name a private authority's file in NODE_EXTRA_CA_CERTS."
        : 'Check that it is running, and that ASSURE_REDIS_URL is right.',
    });
  }

  close(): void {
    this.client.disconnect();
  }

  /** Why Redis may drop keys that are still in use, if it says that it may. */
  async evictionRisk(): Promise<string | undefined> {
    const memory = await this.client.info('memory').catch(() => '');
    const policy = /^maxmemory_policy:(\S+)/m.exec(memory)?.[1] ?? 'noeviction';
    // The keys of locks expire, so the volatile-* policies take them too.
    if (policy === 'noeviction' || /^maxmemory:0\b/m.test(memory)) return undefined;
    return `Redis at ${this.address} has maxmemory-policy ${policy}, so when it is full it can drop locks that are held. Set it to noeviction.`;
  }

  /** A server that is still reading its data refuses commands, as does one that wants a password. */
  private async loaded(): Promise<void> {
    for (const deadline = performance.now() + connectMs; ; await sleep(reconnectMs)) {
      try {
        return void (await this.client.eval('return 1', 0));
      } catch (error) {
        if (!messageOf(error).startsWith('LOADING') || performance.now() > deadline) throw error;
      }
    }
  }

  private ready(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        reject((this.lastError ??= new Error('it did not answer')));
      }, connectMs);
      const onError = (error: Error): void => {
        if (!isRefusal(error) && !isRefusedCertificate(error)) return;
        clearTimeout(timer);
        reject(error);
      };
      this.client.on('error', onError).once('ready', () => {
        clearTimeout(timer);
        this.client.off('error', onError);
        resolve();
      });
    });
  }
}

/** Redis answered, and said no: a wrong password, say. */
function isRefusal(error: unknown): boolean {
  return error instanceof Error && error.name === 'ReplyError';
}

/** Host and port alone, since the rest may hold a password. */
function addressOf(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.hostname && /^rediss?:$/.test(parsed.protocol) && /^\/?\d*$/.test(parsed.pathname)) {
    return `${parsed.hostname}:${parsed.port || 6379}`;
  }
  throw new Failure('usage', 'ASSURE_REDIS_URL is not a Redis URL', {
    hint: 'Write it as redis://HOST:PORT or rediss://HOST:PORT, and percent-encode any password in it.',
  });
}
