import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import type { Variables } from '../../model/definitions.js';
import type { LocalShard, Sharding } from '../../suite/shards.js';
import type { ScopeCalls } from '../../suite/test-scopes.js';
import { entryPath } from '../../system/entry.js';
import { serveCalls } from '../../system/ipc/server.js';
import type { Ending } from '../../system/process/ending.js';
import { strictCommand } from '../../system/process/strict-shell.js';
import type { LaunchContext } from './adapter.js';
import { HeldRunner } from './held.js';
import type { SteeredSuite } from './suite.js';
import * as protocol from './protocol.js';
import { outsideOf, relocateFiles, seenFrom } from './sandboxed.js';
import { settingsOf, type LaunchOptions } from './settings.js';
import { preloadVariables } from './start-folder.js';
import { startRunner, type RunnerProcess } from './runner-process.js';

/** The calls that come while tests run. `gone` aborts when the caller's connection closes. */
export type ResultCalls = (
  gone: AbortSignal,
) => Pick<protocol.RunnerCalls, 'started' | 'report' | 'claim' | 'leaseWorker'>;

type ListedCall = Parameters<protocol.RunnerCalls['listed']>;

export interface RunnerListing {
  items: protocol.ListedItem[];
  facts: protocol.RunnerFacts;
}

/** What a runner is to run, and whom it tells. */
export interface Release extends Pick<protocol.RunnerChoice, 'refs' | 'others'> {
  /** Its whole environment as it is now. */
  env: Variables;
  results: ResultCalls;
  scopeCalls(gone: AbortSignal): ScopeCalls;
  /** Says what is wrong with what the runner has listed. It then runs nothing. */
  vet(items: protocol.ListedItem[]): string | undefined;
}

/**
 * One start of a runner. It lists its tests, waits to be told which to run, and runs them. Only
 * `settings`, `origin` and the `replayFolder` have a sandbox's paths: all else that goes in or comes out has the original's.
 */
export class Launch {
  readonly settings: protocol.RunnerSettings;
  readonly shard: LocalShard;
  readonly problems: string[] = [];
  /** The runner reached its end, rather than dying on the way. */
  isDone = false;
  /** Known once the runner has reported in. */
  arrival?: { from: protocol.RunnerOrigin; facts: protocol.RunnerFacts };
  /** Called at each sign of life. */
  onActivity = (): void => {};
  process!: RunnerProcess;
  /** Settles once all that the runner said has been heard. */
  ended!: Promise<Ending>;
  /** Undefined if it ended first. */
  listed!: Promise<RunnerListing | undefined>;
  /** How the runner was started, with its sandbox's paths. */
  origin!: protocol.RunnerOrigin;
  /** For a start that is held: how its runner was started. Undefined if it ended first. */
  reached?: Promise<protocol.RunnerOrigin | undefined>;
  /** How long it took to list, or to be held. */
  listedMs = 0;
  private readonly steered: SteeredSuite;
  private readonly held?: HeldRunner;
  private released?: Release;
  private answer: () => void = () => {};
  private readonly answered = new Promise<void>((resolve) => (this.answer = resolve));
  /** The runner's own spelling of each ref that it listed. */
  private readonly ownRefs = new Map<string, string>();

  constructor(
    steered: SteeredSuite,
    private readonly options: LaunchOptions,
  ) {
    this.shard = options.sharding.shards[options.index] as LocalShard;
    this.steered = seenFrom(this.shard.sandbox, steered);
    this.held = options.isHeld ? new HeldRunner() : undefined;
    this.settings = { ...settingsOf(this.steered, options), holdFolder: this.held?.folder };
  }

  async start(): Promise<this> {
    const { steered, options, settings, shard } = this;
    const { suite, installed, adapter } = steered;
    const started = performance.now();
    const { home, bin } = installed;
    const plain = { cwd: suite.cwd, home, bin, args: settings.args, env: shard.env };
    this.origin = { ...plain, pid: 0, execArgv: [] };
    let onListed: (listing?: RunnerListing) => void = () => {};
    this.listed = new Promise((resolve) => (onListed = resolve));
    void this.listed.then((listing) => (this.listedMs = listing ? performance.now() - started : 0));
    const given = this.addArgsFor(options.chosen);
    const { command } = suite.config;
    const { like } = options;
    const subcommand = [adapter.subcommand ?? []].flat();
    const args = like
      ? [...like.execArgv, like.bin, ...subcommand, ...like.args]
      : command
        ? [entryPath('run-command.cjs'), await strictCommand(command)]
        : (adapter.nodeArgs?.(given) ?? [installed.bin, ...subcommand]);
    const server = await serveCalls((gone) => this.withOriginalPaths(this.callsOf(gone, onListed)));
    settings.socket = server.address;
    const { partFolder, replayFolder } = settings;
    for (const folder of [partFolder, replayFolder]) if (folder) mkdirSync(folder);
    const base = { ...shard.env, ...like?.env };
    const env = { ...base, ...preloadVariables(adapter.preload, settings, base) };
    const where = { ...steered, suite: { ...suite, cwd: like?.cwd ?? suite.cwd } };
    this.process = await startRunner(where, { args }, env, {
      step: like && 'list',
      isSilent: settings.listOnly,
      shard: settings.replayFolder || shard.sandbox ? options.index : undefined,
    });
    this.ended = this.process.ended.finally(async () => {
      await server.close();
      const { sandbox } = shard;
      if (sandbox && partFolder) relocateFiles(partFolder, (text) => sandbox.outside(text));
    });
    void this.ended.then(() => onListed());
    this.reached = this.held
      ?.arrival(this.ended)
      .finally(() => (this.listedMs = performance.now() - started));
    return this;
  }

  /** Tells a start that is waiting which tests its command line is to name. */
  choose(chosen: LaunchOptions['chosen']): this {
    if (this.held) this.addArgsFor(chosen);
    return this;
  }

  /** Whether it can serve as that shard, though it started before the gate had ended. */
  fits({ shards, workers, defersReports, scopes }: Sharding): boolean {
    const { settings, shard, arrival, options } = this;
    const { env, sandbox } = shards[options.index] ?? {};
    // Any other variable can still be given to it.
    const actsAtStart = ['NODE_OPTIONS', 'PATH', 'ASSURE_LOCALHOST', 'ASSURE_FENCE'];
    return (
      sandbox === shard.sandbox &&
      scopes === settings.scopes &&
      defersReports === options.sharding.defersReports &&
      actsAtStart.every((name) => env?.[name] === shard.env[name]) &&
      (workers === undefined ||
        workers === (settings.forcesWorkers ? settings.workers : arrival?.facts.workers))
    );
  }

  /** It may be called before `start`. */
  release(release: Release): void {
    this.released = release;
    this.answer();
    this.held?.resume({ added: this.settings.added, variables: this.lateVariables(release) });
  }

  /** Ends it in order, so that its teardown runs. */
  async cancel(): Promise<void> {
    this.answer();
    if (!this.released) this.process.dropOutput();
    this.held?.dismiss();
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), this.released ? 0 : 2000);
    this.process.stopOn(patience.signal);
    await this.ended;
    clearTimeout(timer);
  }

  private addArgsFor(all: LaunchOptions['chosen']): LaunchContext {
    const { settings, steered } = this;
    const { suite, context, installed, adapter } = steered;
    const { workspace, request } = context;
    const chosen = all && {
      ...all,
      items: all.items.map((item) => ({ ...item, path: this.inside(item.path) })),
    };
    const given = { suite, workspace, request, installed, settings, chosen };
    settings.added = adapter.addedArgs?.(given) ?? { first: [], last: settings.args };
    return given;
  }

  /** Those that the gate has set since it started. */
  private lateVariables({ env }: Release): Variables {
    const late = Object.entries(env).filter(([name, value]) => this.shard.env[name] !== value);
    return Object.fromEntries(late);
  }

  private inside(path: string): string {
    return this.shard.sandbox?.inside(path) ?? path;
  }

  private async choice(items?: protocol.ListedItem[]): Promise<protocol.RunnerChoice | undefined> {
    await this.answered;
    const { released } = this;
    const problem = items && released?.vet(items);
    if (problem) this.problems.push(problem);
    if (!released || problem) return undefined;
    const own = (ref: string): string => this.ownRefs.get(ref) ?? this.inside(ref);
    return {
      refs: released.refs.map(own),
      others: released.others.map(own),
      variables: this.lateVariables(released),
    };
  }

  private keepOwnPaths([items, , from]: ListedCall): void {
    const { sandbox, env } = this.shard;
    for (const { ref } of items) this.ownRefs.set(sandbox?.outside(ref) ?? ref, ref);
    this.origin = { ...from, env: { ...env, ...from.env } };
  }

  private withOriginalPaths(calls: protocol.RunnerCalls): object {
    const { sandbox } = this.shard;
    const mapped = Object.entries(calls).map(([name, call]) => [
      name,
      (...args: unknown[]): unknown => {
        if (name === 'listed' && !this.arrival) this.keepOwnPaths(args as ListedCall);
        return (call as (...args: unknown[]) => unknown)(...outsideOf(sandbox, args));
      },
    ]);
    return Object.fromEntries(mapped) as object;
  }

  private callsOf(
    gone: AbortSignal,
    onListed: (listing: RunnerListing) => void,
  ): protocol.RunnerCalls {
    const results = (): ReturnType<ResultCalls> => {
      this.onActivity();
      if (!this.released) throw new Error('assure has not let any test start.');
      return this.released.results(gone);
    };
    let ownScopes: ScopeCalls | undefined;
    const scopes = (): ScopeCalls => {
      results();
      return (ownScopes ??= (this.released as Release).scopeCalls(gone));
    };
    const { title, context } = this.steered;
    const notice: protocol.RunnerCalls['notice'] = (level, text) =>
      context.workspace.emit({ type: 'notice', level, text });
    return {
      listed: (items, facts, from) => {
        if (this.arrival) {
          this.problems.push(
            `The command starts ${title} more than once. Give each start a suite of its own, or leave out "runner".`,
          );
          return Promise.resolve(undefined);
        }
        this.arrival = { from, facts };
        onListed({ items, facts });
        // With nothing to choose from, it goes on to write its empty reports over the last run's.
        const { isWrapped, replayFolder } = this.settings;
        if (items.length === 0 && !isWrapped && !replayFolder && !context.request.dryRun)
          return Promise.resolve({ refs: [], others: [], variables: {} });
        return this.choice(items);
      },
      chosen: () => this.choice(),
      goFirst: async (job) => {
        const { jobs } = this.options;
        const taken = jobs.get(job);
        if (!taken && !gone.aborted) jobs.set(job, once(gone, 'abort'));
        await taken;
        return !taken;
      },
      problem: (message) => void this.problems.push(message),
      notice,
      done: () => {
        this.isDone = true;
        const text = `${title} has ended its tests, but has not exited. If it never does, something is still open: the suite's "timeout" would end it.`;
        const timer = setTimeout(() => notice('info', text), protocol.lingerMs).unref();
        gone.addEventListener('abort', () => clearTimeout(timer));
      },
      alive: () => this.onActivity(),
      started: (...args) => results().started(...args),
      report: (...args) => void (this.released && results().report(...args)),
      claim: (request) => results().claim(request),
      leaseWorker: (path) => results().leaseWorker(path),
      enterScope: (scope) => scopes().enterScope(scope),
      beginLasting: (writer) => scopes().beginLasting(writer),
      endLasting: () => scopes().endLasting(),
      beginTest: (test) => scopes().beginTest(test),
      endTest: (hasFailed) => scopes().endTest(hasFailed),
    };
  }
}
