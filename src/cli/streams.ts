import { codeOf } from '../model/failure.js';

/**
 * Lets a run go on to its verdict when nobody reads its output any more, as in `assure | head`.
 * Returns a function that waits for pending output, and says whether a reader could have had it all.
 */
export function guardOutput(): () => Promise<boolean> {
  const streams = [process.stdout, process.stderr];
  let delivered = true;
  const onError = (error: unknown): void => {
    if (codeOf(error) === 'ENOSPC') delivered = false;
  };
  for (const stream of streams) stream.on('error', onError);
  return async () => {
    await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write('', resolve))));
    return delivered;
  };
}

/** The one JSON document of `--json`. */
export function printJson(document: object): void {
  // GitHub Actions takes `##[` anywhere in a line for a command. This is the same JSON without it.
  process.stdout.write(`${JSON.stringify(document, null, 2).replaceAll('##[', '#\\u0023[')}\n`);
}
