// Mocha has one reporter, and adds the files of its config to any that are named. So assure steers
// it through two of its methods instead.
import { availableParallelism } from 'node:os';
import type Mocha from 'mocha';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { becomeWorker, noteOnly } from '../steered/inside/worker.js';
import { narrowed, allOf } from '../steered/protocol.js';
import { follow } from './results.js';

export function steer({ prototype }: typeof Mocha): void {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each is called with its own `this`.
  const { run, loadFilesAsync } = prototype;
  const link = new Link();
  let choice: Promise<string[]> | undefined;
  const chosenBy = (mocha: Mocha): Promise<string[]> => (choice ??= choose(mocha, link));

  prototype.loadFilesAsync = async function (this: Mocha, ...args) {
    await chosenBy(this);
    // All are loaded, since any may add root hooks.
    await loadFilesAsync.apply(this, args);
  };

  prototype.run = function (this: Mocha, onEnd = () => {}) {
    prototype.run = run;
    prototype.loadFilesAsync = loadFilesAsync;
    void chosenBy(this).then((chosen) => {
      const dropped = new Set(this.files.filter((file) => !chosen.includes(file)));
      if (isParallel(this)) this.files = chosen;
      else prune(this.suite, dropped);
      narrow(this);
      const runner = run.call(this, (failures) => void flush().then(() => onEnd(failures)));
      runner.once('start', () => onlyFilesIn(this.suite).forEach(noteOnly));
      const flush = follow(runner, chosen, link);
    });
    // Mocha's command does not use the runner that this would return.
    return undefined as never;
  };
}

function isParallel({ options: { parallel, jobs = 2 } }: Mocha): boolean {
  return parallel === true && jobs > 1;
}

async function choose(mocha: Mocha, link: Link): Promise<string[]> {
  const jobs = mocha.options.jobs ?? availableParallelism() - 1;
  const chosen = await link.choose(
    [...new Set(mocha.files)].map((path) => ({ ref: path, path })),
    { workers: isParallel(mocha) ? Math.max(1, jobs) : 1, keepsOrder: !isParallel(mocha) },
  );
  if (!chosen) return process.exit(0);
  becomeWorker(0);
  return chosen;
}

function prune(root: Mocha.Suite, dropped: Set<string>): void {
  // The last two are Mocha's lists of what has `.only`.
  for (const list of ['tests', 'suites', '_onlyTests', '_onlySuites']) {
    const all = (Reflect.get(root, list) ?? []) as { file?: string }[];
    Reflect.set(
      root,
      list,
      all.filter(({ file = '' }) => !dropped.has(file)),
    );
  }
}

/** Mocha has no API for this. In parallel mode it refuses a `.only` itself. */
function onlyFilesIn(suite: Mocha.Suite): string[] {
  const own = ['_onlyTests', '_onlySuites'].flatMap(
    (list) => Reflect.get(suite, list) as { file?: string }[],
  );
  return [...own.flatMap(({ file }) => file ?? []), ...suite.suites.flatMap(onlyFilesIn)];
}

function narrow(mocha: Mocha): void {
  const { names, tags } = runnerSettings().patterns;
  const ours = allOf(names, tags);
  if (ours === undefined) return;
  const options = mocha.options as Mocha.MochaOptions & { invert?: boolean };
  const theirs = options.grep === undefined ? undefined : new RegExp(options.grep);
  Object.assign(options, { grep: narrowed(ours, theirs, options.invert), invert: false });
}
