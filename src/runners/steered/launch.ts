import { mkdirSync, writeFileSync } from 'node:fs';
import type { Variables } from '../../model/definitions.js';
import { writeWhole } from '../../system/files/io.js';
import { scratchPath } from '../../system/files/scratch.js';
import { serveCalls } from '../../system/ipc/server.js';
import type { Ending } from '../../system/process/ending.js';
import type { LaunchContext } from './adapter.js';
import type { SteeredSuite } from './suite.js';
import * as protocol from './protocol.js';
import { startRunner, type RunnerProcess } from './runner-process.js';

/** The calls that come while tests run. `gone` aborts when the caller's connection closes. */
export type ResultCalls = (
  gone: AbortSignal,
) => Omit<protocol.RunnerCalls, 'listed' | 'problem' | 'done' | 'alive'>;

export interface RunnerListing {
  items: protocol.ListedItem[];
  facts: protocol.RunnerFacts;
}

export interface LaunchOptions extends Partial<Pick<LaunchContext, 'chosen' | 'isRerun'>> {
  env: Variables;
  patterns: protocol.Patterns;
  listOnly?: boolean;
}

export function settingsOf(
  { suite, context: { request }, installed, adapter }: SteeredSuite,
  { patterns, listOnly = false }: LaunchOptions,
): protocol.RunnerSettings {
  return {
    socket: '',
    home: installed.home,
    args: [...(suite.config.args ?? []), ...request.args],
    listOnly,
    canPause: adapter.canPause?.(installed) ?? true,
    isPart: request.split !== undefined,
    isWhole: !request.onlyFailed && request.selection.paths.length === 0,
    partFolder: request.rawReportFile && !listOnly ? scratchPath('part') : undefined,
    workersFile: scratchPath('workers.json'),
    onlyFile: scratchPath('only.txt'),
    workers: request.workers,
    retry: request.retry,
    bail: request.bail,
    patterns,
    inspector: listOnly ? undefined : request.debugging?.inspector,
  };
}

/** One start of a runner. It lists its tests, waits to be told which to run, and runs them. */
export class Launch {
  readonly settings: protocol.RunnerSettings;
  readonly problems: string[] = [];
  /** The runner reached its end, rather than dying on the way. */
  isDone = false;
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
    const { chosen, isRerun = false } = options;
    let onListed: (listing?: RunnerListing) => void = () => {};
    this.listed = new Promise((resolve) => (onListed = resolve));
    const launchContext = { suite, workspace, request, installed, settings, chosen, isRerun };
    const command = adapter.command(launchContext);
    const server = await serveCalls((gone) => this.callsOf(gone, onListed));
    const file = scratchPath('settings.json');
    writeFileSync(file, JSON.stringify({ ...settings, socket: server.address }));
    if (settings.partFolder) mkdirSync(settings.partFolder);
    const env = { ...options.env, [protocol.settingsVariable]: file };
    this.process = await startRunner(steered, command, env, settings.listOnly);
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
    return {
      listed: (items, facts, pid) => {
        this.saveWorkers(pid);
        onListed({ items, facts });
        return this.choice;
      },
      problem: (message) => void this.problems.push(message),
      done: () => void (this.isDone = true),
      alive: () => this.onActivity(),
      started: (...args) => results().started(...args),
      report: (...args) => void (this.results && results().report(...args)),
      claim: (request) => results().claim(request),
      leaseWorker: (path) => results().leaseWorker(path),
    };
  }
}
