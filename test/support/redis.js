import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { freePort } from './machine.js';

/** A Redis of the caller's own, on a free loopback port. The caller must `close` it. */
export async function startRedis(...settings) {
  const folder = mkdtempSync(join(tmpdir(), 'assure-redis-'));
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', `${port}`, '--dir', folder, '--save', ''];
  let server;
  const self = {
    url: `redis://127.0.0.1:${port}`,
    port,
    async start() {
      server = spawn('redis-server', [...args, ...settings]);
      let output = '';
      await new Promise((resolve, reject) => {
        server.on('error', reject).on('exit', () => reject(new Error(`Redis ended:\n${output}`)));
        server.stdout.on('data', (text) => /Ready to accept/.test((output += text)) && resolve());
      });
    },
    /** Ends it. With `save`, the next `start` finds the data as it was at that moment. */
    async stop({ save = false } = {}) {
      if (server.exitCode !== null || server.signalCode !== null) return;
      const ended = once(server, 'exit');
      if (save) await self.call('shutdown', 'save').catch(() => {});
      else server.kill('SIGKILL');
      await ended;
    },
    async restart(options) {
      await self.stop(options);
      await self.start();
    },
    signal: (name) => server.kill(name),
    /** Sends one command. */
    async call(...command) {
      const client = new Redis(self.url, { retryStrategy: () => null, disconnectTimeout: 0 });
      try {
        return await client.on('error', () => {}).call(...command);
      } finally {
        client.disconnect();
      }
    },
    async close() {
      await self.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await self.start();
  return self;
}
