import type { Redis } from 'ioredis';
import { Failure, messageOf } from '../../model/failure.js';
import { findPeers } from './peers.js';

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

  static async open(root: string, url: string): Promise<Connection> {
    const address = addressOf(url);
    const ioredis = findPeers(root, ['ioredis'], 'ASSURE_REDIS_URL')('ioredis');
    const client = new (ioredis as { default: typeof Redis }).default(url, {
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
      hint: 'Check that it is running, and that ASSURE_REDIS_URL is right.',
    });
  }

  close(): void {
    this.client.disconnect();
  }

  private ready(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        reject((this.lastError ??= new Error('it did not answer')));
      }, connectMs);
      const onError = (error: Error): void => {
        if (!isRefusal(error)) return;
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
