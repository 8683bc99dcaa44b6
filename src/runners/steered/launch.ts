import { mkdirSync } from 'node:fs';
import type { Variables } from '../../model/definitions.js';
import { entryPath } from '../../system/entry.js';
import { writeWhole } from '../../system/files/io.js';
import { scratchPath } from '../../system/files/scratch.js';
import { serveCalls } from '../../system/ipc/server.js';
import type { Ending } from '../../system/process/ending.js';
import { strictCommand } from '../../system/process/strict-shell.js';
import type { LaunchContext } from './adapter.js';
import type { SteeredSuite } from './suite.js';
import * as protocol from './protocol.js';
import { preloadVariables } from './start-folder.js';
import { startRunner, type RunnerProcess } from './runner-process.js';

/** The calls that come while tests run. `gone` aborts when the caller's connection closes. */
export type ResultCalls = (
  gone: AbortSignal,
) => Omit<protocol.RunnerCalls, 'listed' | 'chosen' | 'notice' | 'problem' | 'done' | 'alive'>;

export interface RunnerListing {
  items: protocol.ListedItem[];
  facts: protocol.RunnerFacts;
}

export interface LaunchOptions extends Pick<LaunchContext, 'chosen'> {
  env: Variables;
  patterns: protocol.Patterns;
  picks: protocol.RunnerSettings['picks'];
  isRerun?: boolean;
  listOnly?: boolean;
}

export function settingsOf(
  { suite, context: { request }, installed, adapter }: SteeredSuite,
  { patterns, picks, isRerun = false, listOnly = false }: LaunchOptions,
): protocol.RunnerSettings {
  return {
    socket: '',
    home: installed.home,
    bin: installed.bin,
    args: [...(suite.config.args ?? []), ...request.args],
    added: { first: [], last: [] },
    isWrapped: suite.config.command !== undefined,
    isRerun,
    terminal: request.terminal === true,
    listOnly,
    canPause: adapter.canPause?.(installed) ?? true,
    split: request.split,
    hasPaths: request.selection.paths.length > 0,
    partFolder: request.rawReportFile && !listOnly ? scratchPath('part') : undefined,
    workersFile: scratchPath('workers.json'),
    notesFile: scratchPath('notes.txt'),
    workers: request.workers,
    retry: request.retry,
    bail: request.bail,
    patterns,
    picks,
    inspector: listOnly ? undefined : request.debugging?.inspector,
  };
}

/** One start of a runner. It lists its tests, waits to be told which to run, and runs them. */
export class Launch {
  readonly settings: protocol.RunnerSettings;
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
  private results?: ResultCalls;
  private readonly workers: protocol.WorkerSettings = { variables: [] };
  private answer: (refs: string[] | undefined) => void = () => {};
  private readonly choice = new Promise<string[] | undefined>((resolve) => (this.answer = resolve));

  constructor(
    private readonly steered: SteeredSuite,
    private readonly options: LaunchOptions,
  ) {
    this.settings = settingsOf(steered, options);
  }

  async start(): Promise<this> {
    const { steered, options, settings } = this;
    const { suite, context, installed, adapter } = steered;
    const { workspace, request } = context;
    let onListed: (listing?: RunnerListing) => void = () => {};
    this.listed = new Promise((resolve) => (onListed = resolve));
    const given = { suite, workspace, request, installed, settings, chosen: options.chosen };
    settings.added = adapter.addedArgs?.(given) ?? { first: [], last: settings.args };
    const { command } = suite.config;
    const args = command
      ? [entryPath('run-command.cjs'), await strictCommand(command)]
      : (adapter.nodeArgs?.(given) ?? [installed.bin, ...[adapter.subcommand ?? []].flat()]);
    const server = await serveCalls((gone) => this.callsOf(gone, onListed));
    settings.socket = server.address;
    if (settings.partFolder) mkdirSync(settings.partFolder);
    const env = { ...options.env, ...preloadVariables(adapter.preload, settings, options.env) };
    this.process = await startRunner(steered, { args }, env, settings.listOnly);
    if (this.results) this.saveWorkers(this.process.pid);
    this.ended = this.process.ended.finally(() => server.close());
    void this.ended.then(() => onListed());
    return this;
  }

  /** Tells the runner which items to run. It may be called before `start`. `workerEnvs` are whole environments. */
  release(refs: string[], workerEnvs: Variables[], results: ResultCalls): void {
    const { env } = this.options;
    // A worker may inherit another's variables, so each gets every variable that differs for any worker.
    const differing = ([name]: [string, string]): boolean =>
      workerEnvs.some((own) => own[name] !== env[name]);
    this.workers.variables = workerEnvs.map((own) =>
      Object.fromEntries(Object.entries(own).filter(differing)),
    );
    this.saveWorkers();
    this.results = results;
    this.answer(refs);
  }

  /** Ends it in order, so that its teardown runs. */
  async cancel(): Promise<void> {
    this.answer(undefined);
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), this.results ? 0 : 2000);
    this.process.stopOn(patience.signal);
    await this.ended;
    clearTimeout(timer);
  }

  private saveWorkers(pid: number | undefined = this.workers.pid): void {
    this.workers.pid = pid;
    writeWhole(this.settings.workersFile, JSON.stringify(this.workers));
  }

  private callsOf(
    gone: AbortSignal,
    onListed: (listing: RunnerListing) => void,
  ): protocol.RunnerCalls {
    const results = (): ReturnType<ResultCalls> => {
      this.onActivity();
      if (!this.results) throw new Error('assure has not let any test start.');
      return this.results(gone);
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
        this.saveWorkers(from.pid);
        onListed({ items, facts });
        return this.choice;
      },
      chosen: () => this.choice,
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
      report: (...args) => void (this.results && results().report(...args)),
      claim: (request) => results().claim(request),
      leaseWorker: (path) => results().leaseWorker(path),
    };
  }
}
