import type { TestOptions } from '../app/options.js';
import { perform } from '../app/perform.js';
import { testCommand, type Extras } from '../app/run-tests/command.js';
import type { RunResult } from '../model/results.js';
import { localDialect, quote } from '../runners/command/quote.js';
import type { Flags } from './flags.js';
import { Presenter } from './presenter.js';

export type TestFlags = Flags & TestOptions & { watch?: boolean };

export async function test(flags: TestFlags): Promise<number> {
  if (flags.watch) return (await import('./watch.js')).watch(flags, runOnce);
  return (await runOnce(flags)).exitCode;
}

async function runOnce(flags: TestFlags, extras: Extras = {}): Promise<RunResult> {
  const presenter = new Presenter(flags);
  const colour = !flags.json && process.stdout.isTTY && !process.env.NO_COLOR;
  const result = await perform(testCommand(flags, { ...extras, colour }), flags, presenter);
  await presenter.finish(result, {
    command: 'test',
    rerun: flags.watch ? undefined : rerunCommand(flags),
  });
  return result;
}

/**
 * Keeps what says which project, target and configuration it was, and drops what selected tests.
 * A queue remembers what failed on every machine, so there the same command is the rerun.
 */
function rerunCommand({
  cwd,
  config,
  env,
  profile = [],
  suite = [],
  args = [],
  queue,
}: TestFlags): string {
  const flags = Object.entries({ cwd, config, env, profile, suite }).flatMap(
    ([name, values = []]) => [values].flat().flatMap((value) => [`--${name}`, value]),
  );
  const words = queue
    ? process.argv.slice(2)
    : ['test', '--failed', ...flags, ...(args.length > 0 ? ['--', ...args] : [])];
  return ['npx assure', ...words.map(asShellWord)].join(' ');
}

function asShellWord(word: string): string {
  return /^[\w./:=@,+-]+$/.test(word) ? word : quote(word, localDialect);
}
