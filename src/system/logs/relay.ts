import type { Readable } from 'node:stream';
import { entryPath } from '../entry.js';
import { startHelper } from '../process/spawn.js';
import type { KnownSecrets } from './masker.js';

export interface RelayTarget {
  /** A log file, or assure's standard error. Without one the output is dropped. */
  to?: { path: string } | 'stderr';
  secrets: KnownSecrets;
}

export type RelayOptions = RelayTarget & { streams: number };

/**
 * Gives pipes that a background process still writes to over to a small process that lives as
 * long as they do. The writer never sees a broken pipe, and its output stays masked.
 */
export function startRelay(streams: Readable[], target: RelayTarget): Promise<void> {
  const options: RelayOptions = { ...target, streams: streams.length };
  const { input } = startHelper(
    process.execPath,
    [entryPath('relay.js')],
    ['ignore', target.to === 'stderr' ? 'inherit' : 'ignore', ...streams],
  );
  for (const stream of streams) stream.destroy();
  return new Promise((resolve) => {
    input.on('error', () => resolve()).end(JSON.stringify(options), resolve);
  });
}
