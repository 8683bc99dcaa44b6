import { spawn } from 'node:child_process';
import type { Readable } from 'node:stream';
import { entryPath } from '../entry.js';
import type { Log } from './log.js';
import type { KnownSecrets } from './masker.js';
import { helperEnv } from '../cleanup/watchdog.js';

export interface RelayOptions {
  path?: string;
  secrets: KnownSecrets;
  streams: number;
}

/**
 * Gives pipes that a background process still writes to over to a small process that lives as
 * long as they do. The writer never sees a broken pipe, and its log stays masked.
 */
export function relayToLog(streams: Readable[], log: Log): Promise<void> {
  const options: RelayOptions = {
    path: log.share(),
    secrets: log.masker.known,
    streams: streams.length,
  };
  const relay = spawn(process.execPath, [entryPath('relay.js')], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore', ...streams],
    windowsHide: true,
    env: helperEnv(),
  });
  relay.on('error', () => {}).unref();
  for (const stream of streams) stream.destroy();
  // Secrets go by pipe: arguments and the environment are there for others to read.
  return new Promise((resolve) => {
    relay.stdin?.on('error', () => resolve()).end(JSON.stringify(options), resolve);
  });
}
