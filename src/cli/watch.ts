import { watchTests } from '../app/watch/loop.js';
import type { TestExtras } from '../app/run-tests/command.js';
import type { RunResult } from '../model/results.js';
import type { TestFlags } from './flags.js';

const keys: Record<string, 'all' | 'failed' | 'quit'> = {
  a: 'all',
  '\r': 'all',
  f: 'failed',
  q: 'quit',
  '\u0004': 'quit',
};

/** `assure test --watch`: the keys, and the lines between runs. */
export async function watch(
  flags: TestFlags,
  runOnce: (flags: TestFlags, extras: TestExtras) => Promise<RunResult>,
): Promise<number> {
  const { stdin, stdout } = process;
  const watching = await watchTests(flags, {
    run: (signal, extras) =>
      runOnce(
        { ...flags, signal, ...(extras.filter && { allowEmpty: true, failed: false }) },
        extras,
      ),
    say: (text) => void stdout.write(`\n${text}\n`),
    prompt: stdin.isTTY
      ? 'Watching for changes. Keys: a all, f failed, q quit.'
      : 'Watching for changes.',
  });
  if (stdin.isTTY) stdin.setRawMode(true);
  stdin.setEncoding('utf8').on('error', () => {});
  stdin.on('data', (typed: string) => {
    for (const key of typed.toLowerCase()) {
      // In raw mode the terminal sends Ctrl-C as a character, and no signal.
      if (key === '\u0003') process.emit('SIGINT');
      else if (keys[key]) watching.ask(keys[key]);
    }
  });
  try {
    return await watching.ended;
  } finally {
    if (stdin.isTTY) stdin.setRawMode(false);
    stdin.pause();
  }
}
