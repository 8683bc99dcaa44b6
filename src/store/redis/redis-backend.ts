import { randomUUID } from 'node:crypto';
import { noteLifeMs, type Backend } from '../backend.js';
import type { Timing } from '../timing.js';
import { luaNow, type Connection } from './connection.js';

// KEYS: the records by run, and the runs by when they expire. ARGV[1]: this run.
const dropExpired = `${luaNow}
for _, run in ipairs(redis.call('ZRANGEBYSCORE', KEYS[2], '-inf', now)) do
  redis.call('HDEL', KEYS[1], run)
  redis.call('ZREM', KEYS[2], run)
end`;

const read = `${dropExpired}
local all, others = redis.call('HGETALL', KEYS[1]), {}
for i = 1, #all, 2 do
  if all[i] ~= ARGV[1] then others[#others + 1] = all[i + 1] end
end
return others`;

const write = `${dropExpired}
local replaced = redis.call('HGET', KEYS[1], ARGV[1])
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
redis.call('ZADD', KEYS[2], now + ARGV[3], ARGV[1])
local last = redis.call('ZRANGE', KEYS[2], -1, -1, 'WITHSCORES')[2]
for _, key in ipairs(KEYS) do redis.call('PEXPIREAT', key, last) end
return replaced`;

const erase = `redis.call('HDEL', KEYS[1], ARGV[1])
redis.call('ZREM', KEYS[2], ARGV[1])`;

export class RedisBackend implements Backend {
  readonly patienceMs: number;
  private readonly run = randomUUID();
  private readonly keys: string[];

  constructor(
    private readonly connection: Connection,
    private readonly scope: string,
    private readonly timing: Timing,
  ) {
    this.patienceMs = timing.outageMs;
    this.keys = ['records', 'expiries'].map((name) => `assure:store:${scope}:${name}`);
  }

  async read(): Promise<string[]> {
    return (await this.connection.script(read, this.keys, [this.run])) as string[];
  }

  async write(record: string): Promise<string | undefined> {
    const args = [this.run, record, this.timing.expiryMs];
    return ((await this.connection.script(write, this.keys, args)) as string | null) ?? undefined;
  }

  async erase(): Promise<void> {
    await this.connection.script(erase, this.keys, [this.run]);
  }

  async writeNote(key: string, text: string): Promise<void> {
    await this.connection.client.set(this.noteKey(key), text, 'PX', noteLifeMs);
  }

  async readNote(key: string): Promise<string | undefined> {
    return (await this.connection.client.get(this.noteKey(key))) ?? undefined;
  }

  private noteKey(key: string): string {
    return `assure:store:${this.scope}:note:${key}`;
  }

  close(): void {
    this.connection.close();
  }
}
