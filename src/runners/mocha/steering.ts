// Mocha has one reporter, and adds the files of its config to any that are named. So assure steers
// it through two of its methods instead.
import { cpus } from 'node:os';
import { relative } from 'node:path';
import type Mocha from 'mocha';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { requireIn } from '../steered/inside/plugins.js';
import { becomeWorker, noteOnly } from '../steered/inside/worker.js';
import { follow } from './results.js';
import { hooksOf, narrow, prune, recordPlaces } from './selection.js';

/** An option of ours, which Mocha hands to its workers with its own: the user did not ask for them. */
const madeParallel = 'assureMadeParallel';

export function steer(Class: typeof Mocha): void {
  const { prototype } = Class;
  recordPlaces(Class);
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each is called with its own `this`.
  const { run, loadFilesAsync } = prototype;
  const link = new Link();
  let choice: Promise<string[]> | undefined;
  const chosenBy = (mocha: Mocha): Promise<string[]> => (choice ??= choose(mocha, link));

  prototype.loadFilesAsync = async function (this: Mocha, ...args) {
    if (!choice && mayBeParallel(this))
      Reflect.set(this.parallelMode(true).options, madeParallel, true);
    const chosen = await chosenBy(this);
    if (isParallel(this)) return;
    // All are loaded, since any may add root hooks.
    await loadFilesAsync.apply(this, args).catch((error: unknown) => {
      const text = 'Mocha loads the files that are not selected too, since any may add root hooks.';
      if (chosen.length < this.files.length) link.notify('notice', 'info', text);
      throw error;
    });
  };

  prototype.run = function (this: Mocha, onEnd = () => {}) {
    prototype.run = run;
    prototype.loadFilesAsync = loadFilesAsync;
    void chosenBy(this).then((chosen) => {
      const kept = new Set(chosen);
      if (isParallel(this)) this.files = chosen;
      else {
        prune(this.suite, chosen, new Set(this.files.filter((file) => !kept.has(file))));
        narrow(this);
      }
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
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each is called with its own `this`.
  const { run, loadFilesAsync } = prototype;
  recordPlaces(Class);
  prototype.loadFilesAsync = async function (this: Mocha, ...args) {
    const before = hooksOf(this.suite).length;
    await loadFilesAsync.apply(this, args);
    if (madeParallel in this.options && hooksOf(this.suite).length > before)
      await tellOfRootHooks(this);
  };
  prototype.run = function (this: Mocha, onEnd) {
    if (this.options.isWorker) narrow(this);
    return run.call(this, onEnd);
  };
}

async function tellOfRootHooks({ files: [file = ''], suite }: Mocha): Promise<void> {
  const link = new Link();
  const text = `${relative('.', file)} has root hooks, which on several workers cover no other file. Export them as mochaHooks from a file given to --require, or set workers to 1.`;
  // A file with no test of its own can have meant them only for the others.
  await (suite.total() === 0 ? link.call('problem', text) : link.call('notice', 'warning', text));
  link.close();
}

function numbersWorkers(): boolean {
  const { version } = requireIn(runnerSettings().home)('./package.json') as { version: string };
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return major > 9 || (major === 9 && minor >= 2);
}

/** `workers` asks for it, and nothing in the user's options leans on one process. */
function mayBeParallel({ options }: Mocha): boolean {
  const {
    file = [],
    sort,
    delay,
  } = options as { file?: string[]; sort?: boolean; delay?: boolean };
  const { workers = 1 } = runnerSettings();
  const isAsked = workers > 1 && (options.jobs ?? 2) > 1;
  return isAsked && file.length === 0 && !sort && !delay && numbersWorkers();
}

function isParallel({ options: { parallel, jobs = 2 } }: Mocha): boolean {
  return parallel === true && jobs > 1;
}

async function choose(mocha: Mocha, link: Link): Promise<string[]> {
  const jobs = mocha.options.jobs ?? cpus().length - 1;
  if (isParallel(mocha) && !numbersWorkers())
    link.notify(
      'notice',
      'warning',
      'Before Mocha 9.2, its workers all share the first copy of what is perWorker.',
    );
  const chosen = await link.chooseOrExit(
    [...new Set(mocha.files)].map((path) => ({ ref: path, path })),
    { workers: isParallel(mocha) ? Math.max(1, jobs) : 1, keepsOrder: !isParallel(mocha) },
  );
  becomeWorker(0);
  return chosen;
}

/** Mocha has no API for this. In parallel mode it refuses a `.only` itself. */
function onlyFilesIn(suite: Mocha.Suite): string[] {
  const own = ['_onlyTests', '_onlySuites'].flatMap(
    (list) => Reflect.get(suite, list) as { file?: string }[],
  );
  return [...own.flatMap(({ file }) => file ?? []), ...suite.suites.flatMap(onlyFilesIn)];
}
