import { perform } from '../app/perform.js';
import { testCommand, type TestExtras } from '../app/run-tests/command.js';
import { valuesOf } from '../app/run-tests/request.js';
import type { RunResult } from '../model/results.js';
import { isOn } from '../model/words.js';
import { wantsColour } from '../report/terminal/paint.js';
import { runners } from '../runners/index.js';
import { handOverInspector } from '../system/debugging.js';
import { localDialect, quote } from '../system/process/quote.js';
import type { TestFlags } from './flags.js';
import { Presenter } from './presenter.js';

export async function test(given: TestFlags): Promise<number> {
  const flags = { ...handOverInspector(), ...given };
  if (flags.watch) return (await import('./watch.js')).watch(flags, runOnce);
  return (await runOnce(flags)).exitCode;
}

async function runOnce(flags: TestFlags, extras: TestExtras = {}): Promise<RunResult> {
  const presenter = new Presenter(flags);
  const colour = !flags.json && wantsColour(process.stdout, process.env);
  // A runner that has our terminal prints past the masker, so neither stream may be a file or a pipe.
  const terminal =
    process.stdout.isTTY &&
    process.stderr.isTTY &&
    !flags.json &&
    !flags.quiet &&
    !isOn(process.env.CI);
  const result = await perform(
    testCommand(flags, { ...extras, colour, terminal }),
    flags,
    presenter,
  );
  await presenter.finish(result, {
    command: 'test',
    rerun: flags.watch ? undefined : rerunCommand(flags, presenter.mask),
  });
  return result;
}

/**
 * Keeps what says which project, target and configuration it was and what the gate may do,
 * and drops what selected tests. A queue remembers what failed on every machine, so there the same
 * command is the rerun.
 */
function rerunCommand(given: TestFlags, mask: (text: string) => string): string {
  const { args = [], queue } = given;
  const ofRunners = runners
    .flatMap(({ flags = {} }) => Object.entries(flags))
    .flatMap(([name, { repeatedInRerun }]) => (repeatedInRerun ? name : []));
  const flags = ['cwd', 'config', 'env', ...new Set(ofRunners), 'suite'].flatMap((name) =>
    valuesOf(given, name).flatMap((value) => [`--${name}`, value]),
  );
  if (given.fix === false) flags.push('--no-fix');
  if (given.partial) flags.push('--partial');
  const words = queue
    ? process.argv.slice(2)
    : ['test', '--failed', ...flags, ...(args.length > 0 ? ['--', ...args] : [])];
  return ['npx assure', ...words.map(mask).map(asShellWord)].join(' ');
}

function asShellWord(word: string): string {
  return /^[\w./:=@,+-]+$/.test(word) ? word : quote(word, localDialect);
}
