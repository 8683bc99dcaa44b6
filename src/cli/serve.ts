import { checksCommand } from '../app/gate.js';
import { perform } from '../app/perform.js';
import { serve as servePage } from '../app/serve.js';
import { settingsFor } from '../app/session.js';
import { parseDuration } from '../model/duration.js';
import { Failure } from '../model/failure.js';
import { answer } from './answer.js';
import type { Flags } from './flags.js';

export async function serve(
  flags: Flags & { host?: string; port?: number; interval?: string },
): Promise<number> {
  const { host = '', port = NaN, signal } = flags;
  const intervalMs = parseDuration(flags.interval);
  if (!(port <= 65_535))
    throw new Failure('usage', '--port must be a whole number from 0 to 65535.');
  if (!intervalMs)
    throw new Failure(
      'usage',
      `--interval must be a duration such as 30s, not "${flags.interval}".`,
    );
  if (/^[\d.]+$/.test(flags.interval ?? ''))
    process.stderr.write(
      `--interval ${flags.interval} is in milliseconds. For seconds, write ${flags.interval}s.\n`,
    );
  if (host === '')
    throw new Failure('usage', '--host needs an address, such as 0.0.0.0 for all of them.');
  const { project } = await settingsFor(flags);
  await servePage({
    host,
    port,
    intervalMs,
    project,
    signal,
    check: () => perform(checksCommand, flags, { emit() {} }),
    onListening: (url) => void answer(flags, `The health page is at ${url}`, { url }),
  });
  throw signal.reason;
}
