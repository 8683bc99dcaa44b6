// Mocha has one reporter, and adds the files of its config to any that are named. So assure steers
// it through two of its methods instead.
import { cpus } from 'node:os';
import type Mocha from 'mocha';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { noteOnly, openInspectorIfAsked } from '../steered/inside/worker.js';
import { recorderFor } from './recorded.js';
import { follow } from './results.js';
import { narrow, prune, recordPlaces } from './selection.js';

export function steer(Class: typeof Mocha): void {
  const { prototype } = Class;
  recordPlaces(Class);
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each is called with its own `this`.
  const { run, loadFilesAsync } = prototype;
  const link = new Link();
  let choice: Promise<string[]> | undefined;
  const chosenBy = (mocha: Mocha): Promise<string[]> => (choice ??= choose(mocha, link));

  prototype.loadFilesAsync = async function (this: Mocha, ...args) {
    const chosen = await chosenBy(this);
    if (isParallel(this)) return;
    // All are loaded, since any may add root hooks.
    await loadFilesAsync.apply(this, args).catch((error: unknown) => {
      const text = 'Mocha loads the files that are not selected too, since any may add root hooks.';
      if (chosen.length + link.others.length < this.files.length)
        link.notify('notice', 'info', text);
      throw error;
    });
  };

  prototype.run = function (this: Mocha, onEnd = () => {}) {
    prototype.run = run;
    prototype.loadFilesAsync = loadFilesAsync;
    void chosenBy(this).then((chosen) => {
      if (isParallel(this)) this.files = chosen;
      else keepShare(this, chosen, link.others);
      const { replayFolder } = runnerSettings();
      if (replayFolder) this.reporter(recorderFor(Class, replayFolder));
      const runner = run.call(this, (failures) => void flush().then(() => onEnd(failures)));
      runner.once('start', () => onlyFilesIn(this.suite).forEach(noteOnly));
      const flush = follow(runner, chosen, link, this.options.dryRun === true);
    });
    // Mocha's command does not use the runner that this would return.
    return undefined as never;
  };
}

/** In parallel mode, a worker makes an instance for each file. */
export function steerWorker(Class: typeof Mocha): void {
  const { prototype } = Class;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called with its own `this`.
  const { run } = prototype;
  recordPlaces(Class);
  prototype.run = function (this: Mocha, onEnd) {
    if (this.options.isWorker) narrow(this);
    return run.call(this, onEnd);
  };
}

function isParallel({ options: { parallel, jobs = 2 } }: Mocha): boolean {
  return parallel === true && jobs > 1;
}

async function choose(mocha: Mocha, link: Link): Promise<string[]> {
  const { jobs = cpus().length - 1, delay } = mocha.options;
  const chosen = await link.chooseOrExit(
    [...new Set(mocha.files)].map((path) => ({ ref: path, path })),
    {
      workers: isParallel(mocha) ? Math.max(1, jobs) : 1,
      keepsOrder: !isParallel(mocha),
      whyOneShard: delay ? 'under --delay, Mocha cannot tell which file a test is in' : undefined,
    },
  );
  openInspectorIfAsked();
  return chosen;
}

/** Leaves only this shard's tests, once a `.only` has selected among those of all the shards. */
function keepShare(mocha: Mocha, chosen: string[], others: string[]): void {
  const { suite, files } = mocha;
  const selected = new Set([...chosen, ...others]);
  prune(suite, [...selected], new Set(files.filter((file) => !selected.has(file))));
  narrow(mocha);
  if (others.length === 0) return;
  // One share may well have no test. assure fails a run in which none has any.
  Reflect.set(mocha.options, 'failZero', false);
  const withOnly = onlyFilesIn(suite);
  withOnly.forEach(noteOnly);
  if (withOnly.length > 0) (Reflect.get(suite, 'filterOnly') as () => void).call(suite);
  prune(suite, [], new Set(others));
}

/** Mocha has no API for this. In parallel mode it refuses a `.only` itself. */
function onlyFilesIn(suite: Mocha.Suite): string[] {
  const own = ['_onlyTests', '_onlySuites'].flatMap(
    (list) => Reflect.get(suite, list) as { file?: string }[],
  );
  return [...own.flatMap(({ file }) => file ?? []), ...suite.suites.flatMap(onlyFilesIn)];
}
