import { SHARE_ENV, Worker } from 'node:worker_threads';
import { formatDuration } from '../../model/duration.js';
import { Failure, messageOf } from '../../model/failure.js';
import { entryPath } from '../../system/entry.js';
import { limits } from '../../model/limits.js';
import { codeDocument, failureAt, type Document, type KeyPath } from './document.js';

export interface ConfigSource {
  path: string;
  source: string;
}

export type ThreadAnswer =
  | { kind: 'data'; data: unknown }
  | { kind: 'not-data'; path: KeyPath; problem: string }
  | { kind: 'no-export' };

/** Node's exit code for a top-level await that nothing is left to settle. */
const unsettled = 13;

export async function evaluateConfig(
  config: ConfigSource,
  file: string,
  signal?: AbortSignal,
): Promise<Document> {
  const { path, source } = config;
  const answer = await inThread(config, signal).catch((error: unknown) => {
    signal?.throwIfAborted();
    const trace = error instanceof Error ? `${error.message}\n${error.stack}` : '';
    const line = Number(/^\d+/.exec(trace.split(`${path}:`)[1] ?? '')?.[0]) || undefined;
    const [reason] = messageOf(error).split('\n');
    throw new Failure('usage', `${file} failed to load: ${reason?.trim()}`, {
      place: { file, line },
    });
  });
  if (answer.kind === 'data') return codeDocument(file, answer.data, source);
  if (answer.kind === 'not-data') {
    throw failureAt(codeDocument(file, undefined, source), answer.path, answer.problem);
  }
  throw new Failure('usage', `${file} exports no config.`, {
    place: { file },
    hint: 'Write `export default { … }`, or `module.exports = { … }`.',
  });
}

/**
 * In a thread of its own a config cannot end or hang assure, or print into its JSON, and all that
 * it imports is read afresh each time.
 */
async function inThread(config: ConfigSource, signal?: AbortSignal): Promise<ThreadAnswer> {
  signal?.throwIfAborted();
  const thread = new Worker(entryPath('config-thread.js'), {
    workerData: config,
    // A config may set variables, as `import 'dotenv/config'` does.
    env: SHARE_ENV,
    execArgv: [],
    stdout: true,
  });
  thread.stdout.on('data', (chunk: Buffer) => process.stderr.write(chunk));
  const stop = (): void => void thread.terminate();
  signal?.addEventListener('abort', stop);
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise((resolve, reject) => {
      const fail = (reason: string): void => reject(new Error(reason));
      timer = setTimeout(fail, limits.loadMs, `it took over ${formatDuration(limits.loadMs)}.`);
      thread.on('message', resolve).on('error', reject);
      thread.on('exit', (code) => {
        if (code === unsettled) fail('it awaits a promise that never settles.');
        else fail(`it called process.exit(${code}).`);
      });
    });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
    await thread.terminate();
  }
}
