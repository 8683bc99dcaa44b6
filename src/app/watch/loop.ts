import type { Settings } from '../../model/definitions.js';
import { Interrupted, messageOf } from '../../model/failure.js';
import type { RunResult } from '../../model/results.js';
import type { Outcome, PlannedTest } from '../../model/tests.js';
import { exitCodes, passes, verdictOnThrown } from '../../model/verdict.js';
import { firstFew, count } from '../../model/words.js';
import { isWithin } from '../../system/files/io.js';
import { namedPaths } from '../named-paths.js';
import type { TestOptions } from '../options.js';
import { settingsFor } from '../session.js';
import type { TestExtras } from '../run-tests/command.js';
import { parseRequest } from '../run-tests/request.js';
import { affectedBy } from './affected.js';
import { watchChanges } from './changes.js';

export interface WatchHooks {
  run(signal: AbortSignal, extras: TestExtras): Promise<RunResult>;
  say(text: string): void;
  /** Said whenever it goes back to waiting. */
  prompt: string;
}

export interface Watching {
  ask(wish: 'all' | 'failed' | 'quit'): void;
  /** The exit code: that of the last run, or of the signal that ended the watch. */
  ended: Promise<number>;
}

export async function watchTests(
  options: TestOptions & { signal: AbortSignal },
  hooks: WatchHooks,
): Promise<Watching> {
  parseRequest(options);
  const loop = new WatchLoop(await settingsFor(options), options, hooks);
  const stopWatching = watchChanges({
    root: loop.settings.root,
    ignored: () => loop.settings.watch.ignore,
    isOutput: (path) => loop.isOutput(path),
    onChanges: (files) => loop.notice(files),
    onError: (error) => hooks.say(`Some files cannot be watched: ${messageOf(error)}`),
  });
  return { ask: (wish) => loop.ask(wish), ended: loop.run().finally(stopWatching) };
}

class WatchLoop {
  /** The last outcome of each test, by suite and key. */
  private readonly seen = new Map<string, Outcome>();
  private readonly outputs = new Set<string>();
  private readonly changed = new Set<string>();
  /** What changes have affected, and has not run since. */
  private due: ((test: PlannedTest) => boolean)[] = [];
  private wish?: 'all' | 'failed' = 'all';
  private exitCode: number = exitCodes.failed;
  private readonly quitting = new AbortController();
  private readonly signal: AbortSignal;
  private wake = (): void => {};

  constructor(
    public settings: Settings,
    private readonly options: TestOptions & { signal: AbortSignal },
    private readonly hooks: WatchHooks,
  ) {
    this.signal = AbortSignal.any([options.signal, this.quitting.signal]);
    this.signal.addEventListener('abort', () => this.wake());
    for (const file of namedPaths(options).files) this.outputs.add(file);
  }

  isOutput(path: string): boolean {
    return [...this.outputs].some((output) => isWithin(path, output));
  }

  notice(files: string[]): void {
    for (const file of files) this.changed.add(file);
    this.wake();
  }

  ask(wish: 'all' | 'failed' | 'quit'): void {
    if (wish === 'quit') this.quitting.abort(new Interrupted('q', 2));
    else this.wish = wish;
    this.wake();
  }

  async run(): Promise<number> {
    while (!this.signal.aborted) {
      const woken = new Promise<void>((resolve) => (this.wake = resolve));
      if (!this.wish && this.changed.size === 0) {
        await woken;
        continue;
      }
      await this.round();
      if (!this.signal.aborted && !this.wish && this.changed.size === 0)
        this.hooks.say(this.hooks.prompt);
    }
    const { signal } = this.options;
    return signal.aborted ? verdictOnThrown(signal.reason).exitCode : this.exitCode;
  }

  private async round(): Promise<void> {
    const { wish, hooks } = this;
    const files = [...this.changed];
    this.changed.clear();
    this.wish = undefined;
    // A config that is broken for now is reported by the run.
    this.settings = await settingsFor(this.options).catch(() => this.settings);
    if (files.length > 0) hooks.say(`Changed: ${firstFew(files, 5)}`);
    this.due.push(
      ...(wish === 'all'
        ? [() => true]
        : files.map((file) => affectedBy(file, this.settings, [...this.seen.values()]))),
    );
    const failures = new Set(
      wish === 'all'
        ? []
        : [...this.seen].filter(([, outcome]) => !passes(outcome)).map(([name]) => name),
    );
    if (failures.size > 0) {
      hooks.say(`Running the ${count(failures.size, 'test')} that did not pass.`);
      const green = await this.runSome(
        (suite, { key }) => failures.has(`${suite} ${key}`),
        failures,
      );
      if (!green && this.due.length > 0 && !this.signal.aborted)
        hooks.say('What else has changed will run once these pass.');
      if (!green) return;
    } else if (wish === 'failed') {
      hooks.say('No test is failing.');
    }
    if (this.due.length === 0 || this.signal.aborted) return;
    const { due } = this;
    if (failures.size > 0) hooks.say('Those pass now. Running the rest.');
    const filter = (suite: string, test: PlannedTest): boolean =>
      !failures.has(`${suite} ${test.key}`) && due.some((affects) => affects(test));
    await this.runSome(
      wish === 'all' ? undefined : filter,
      wish === 'all' ? new Set(this.seen.keys()) : new Set(),
      () => (this.due = []),
    );
  }

  /** `replaced` are forgotten once the tests have run, since some may no longer exist. */
  private async runSome(
    filter: TestExtras['filter'],
    replaced: Set<string>,
    onRan?: () => void,
  ): Promise<boolean> {
    const result = await this.hooks.run(this.signal, {
      filter,
      onOutputs: (paths) => paths.forEach((path) => this.outputs.add(path)),
      onRan: (suites) => {
        for (const name of replaced) this.seen.delete(name);
        for (const [name, outcomes] of suites)
          for (const outcome of outcomes) this.seen.set(`${name} ${outcome.key}`, outcome);
        onRan?.();
      },
    });
    this.exitCode = result.exitCode;
    return result.exitCode === exitCodes.ok;
  }
}
