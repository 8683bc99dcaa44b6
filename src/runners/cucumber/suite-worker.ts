import type { Variables } from '../../model/definitions.js';
import { messageOf } from '../../model/failure.js';
import type { PlannedTest } from '../../model/tests.js';
import type { Log } from '../../system/logs/log.js';
import { hurried } from '../../system/cleanup/process-tree.js';
import type { Sandbox } from '../../system/sandbox/sandbox.js';
import { Stopwatch } from '../../system/stopwatch.js';
import { SuiteError } from '../../suite/suite-run.js';
import type { BatchRequest, Worker } from '../../suite/schedule/worker.js';
import type { TestReport } from '../../suite/outcomes.js';
import type { PackedParameters } from './parameters.js';
import type {
  HookResult,
  FeatureText,
  RunRequest,
  SupportFacts,
  WorkerEvents,
  WorkerSetup,
} from './protocol.js';
import type { ReportFeed } from './report-feed.js';
import type { WorkerClient } from './worker-client.js';

/** How long AfterAll has, once the run is interrupted. */
const afterAllGraceMs = 5000;
/** A short limit for scenarios is not one for the report or upload that follows them. */
const shortestExitMs = 30_000;

export interface SuiteWorkerOptions {
  client: Promise<WorkerClient>;
  /** This worker is the host, which also runs the formatters. */
  isHost: boolean;
  env: Variables;
  setup: WorkerSetup;
  sandbox?: Sandbox;
  log: Log;
  timeoutMs: number;
  /** The run's own signal. */
  signal: AbortSignal;
  features: Map<string, FeatureText>;
  feed: ReportFeed;
  /** Set if assure must know when each attempt begins and ends. `gone` aborts when the process has. */
  scopeCalls?: (gone: AbortSignal) => Pick<WorkerEvents, 'beginTest' | 'endTest'>;
  /** Resolves when BeforeAll may run, with world parameters to add. */
  beforeBegin(loaded: SupportFacts): Promise<PackedParameters | undefined>;
  /** Resolves when AfterAll may run. */
  beforeStop(): Promise<unknown>;
  /** Called after AfterAll, while the process lives. Returns what went wrong. */
  afterStop(): Promise<string[]>;
  /** Adds advice to the error that kept the worker from starting. */
  explain(message: string): string;
}

/** A long-lived worker of a Cucumber suite. `stop` runs AfterAll, and `exit` ends the process. */
export class SuiteWorker implements Worker {
  readonly loaded: Promise<void>;
  readonly ready: Promise<void>;
  loadMs?: number;
  /** A scenario was still running when the run was interrupted. */
  private cutShort = false;
  /** Why BeforeAll failed, if that happened after `stop` was called and nobody awaited `ready` any more. */
  private lateFailure?: string;
  private readonly connected: Promise<WorkerClient>;
  private client?: WorkerClient;
  private readonly sentFiles = new Set<string>();
  private readonly running = new Map<string, { batch: BatchRequest; clock: Stopwatch }>();
  private state: 'loading' | 'begun' | 'failure-reported' = 'loading';
  private stopping?: Promise<string[]>;

  constructor(private readonly options: SuiteWorkerOptions) {
    const { env, setup } = options;
    this.connected = options.client.then((client) => {
      client.listener.trigger = (id, name, { value }) => this.runSides(id, name, value);
      const gone = new AbortController();
      void client.gone.then(() => gone.abort());
      Object.assign(client.listener, options.scopeCalls?.(gone.signal));
      return (this.client = client);
    });
    const loaded = this.connected.then((client) =>
      this.limited(client, client.channel.call('load', env, setup, false)),
    );
    this.loaded = loaded.then(() => {});
    this.ready = loaded
      .then((facts) => this.begin(facts))
      .catch((error: unknown) => {
        // What happens to a worker that is being stopped is for `stop` to tell.
        const message = options.explain(messageOf(error));
        if (this.stopping) {
          if (this.state === 'begun' && error instanceof SuiteError) this.lateFailure = message;
          return;
        }
        this.state = 'failure-reported';
        throw new SuiteError(message);
      });
  }

  get alive(): boolean {
    return this.client?.child.running === true && !this.stopping;
  }

  get isIdle(): boolean {
    return this.alive && this.loadMs !== undefined && this.running.size === 0;
  }

  async run(batch: BatchRequest): Promise<TestReport[]> {
    const client = await this.connected;
    const reports: TestReport[] = [];
    for (const test of batch.tests)
      reports.push(await this.busyWith(() => this.runOne(client, test, batch)));
    return reports;
  }

  /** Asks the user's rule of what may run together. */
  async firstAllowed(candidates: string[], running: string[]): Promise<string | undefined> {
    const client = await this.connected;
    const features = [...this.options.features.keys()].flatMap((file) => this.unsent(file) ?? []);
    return this.limited(client, client.channel.call('firstAllowed', candidates, running, features));
  }

  /** Runs BeforeAll or AfterAll hooks, and throws if one fails. */
  async runHooks(call: (client: WorkerClient) => Promise<HookResult>): Promise<HookResult> {
    const client = await this.connected;
    return this.busyWith(async () => {
      const result = await this.limited(client, call(client));
      this.options.feed.add(result);
      if (result.error) throw new SuiteError(result.error);
      return result;
    });
  }

  stop(): Promise<string[]> {
    return (this.stopping ??= this.connected.then(
      async (client) => {
        const errors = [...(await this.runAfterAll(client)), ...(await this.options.afterStop())];
        // Its locks are about to be given back, so the scenario must not go on.
        return this.cutShort ? [...errors, ...(await this.exit())] : errors;
      },
      () => [],
    ));
  }

  /** Returns what went wrong since AfterAll. */
  async exit(whenIdle: boolean = false): Promise<string[]> {
    const { client } = this;
    if (!client) return [];
    const end = (): void => void client.child.end({ kind: 'aborted' });
    const { timeoutMs, signal } = this.options;
    const stopOn = signal.aborted ? hurried : signal;
    const limitMs = signal.aborted ? afterAllGraceMs : Math.max(timeoutMs, shortestExitMs);
    stopOn.addEventListener('abort', end);
    const error = await this.limited(client, client.exit(whenIdle), limitMs);
    stopOn.removeEventListener('abort', end);
    const isNews = error !== undefined && this.state === 'begun';
    this.state = 'failure-reported';
    return isNews ? [error] : [];
  }

  private async begin(facts: SupportFacts): Promise<void> {
    if (this.stopping) return;
    const worldParameters = await this.options.beforeBegin(facts);
    if (this.stopping as unknown) return;
    this.state = 'begun';
    const clock = new Stopwatch();
    await this.runHooks(({ channel }) => channel.call('begin', worldParameters));
    this.loadMs = facts.loadMs + clock.elapsedMs;
  }

  private async runOne(
    client: WorkerClient,
    test: PlannedTest,
    batch: BatchRequest,
  ): Promise<TestReport> {
    const { options } = this;
    const { signal } = batch;
    const clock = new Stopwatch();
    const abort = (): void => {
      this.cutShort = true;
      if (options.isHost) options.feed.abandonHost();
      // An interrupted run lets AfterAll tidy up. A lost lease must stop the scenario at once.
      void (options.signal.aborted ? this.stop() : client.child.end({ kind: 'aborted' }));
    };
    signal.addEventListener('abort', abort);
    this.running.set(test.id, { batch, clock });
    let failure: unknown;
    try {
      if (signal.aborted) abort();
      const ran = client.channel.call('run', this.requestFor(test, batch));
      const reply = await this.limited(client, ran, options.timeoutMs, clock);
      if (!signal.aborted) {
        options.feed.add(reply, test.id);
        const { status, durationMs, attempts, message, snippets } = reply.verdict;
        const stepFiles = reply.verdict.stepFiles?.map(
          (path) => this.options.sandbox?.outside(path) ?? path,
        );
        return { status, durationMs, attempts, message, snippets, stepFiles };
      }
      await client.gone;
    } catch (error) {
      failure = error;
    } finally {
      signal.removeEventListener('abort', abort);
      this.running.delete(test.id);
    }
    const ran = { durationMs: Math.round(clock.elapsedMs), attempts: 1 };
    if (options.signal.aborted)
      return { ...ran, status: 'not-run', message: 'the run was interrupted before it finished' };
    this.state = 'failure-reported';
    return {
      ...ran,
      status: 'failed',
      message: messageOf(signal.reason ?? failure),
      log: options.log.shownPath,
    };
  }

  private requestFor(
    { id, file = '', triggers }: PlannedTest,
    { personas, event }: BatchRequest,
  ): RunRequest {
    return { id, file, feature: this.unsent(file), personas, event, triggers };
  }

  private unsent(file: string): FeatureText | undefined {
    if (this.sentFiles.has(file)) return undefined;
    this.sentFiles.add(file);
    return this.options.features.get(file);
  }

  private async runSides(id: string, name: string, payload: unknown): Promise<void> {
    const { batch, clock } = this.running.get(id) ?? {};
    clock?.pause();
    await batch?.trigger(name, payload);
    clock?.resume();
  }

  private async runAfterAll(client: WorkerClient): Promise<string[]> {
    const { child } = client;
    const { isHost, signal } = this.options;
    const end = (): void => void child.end({ kind: 'aborted' });
    if (this.state === 'loading' && (!isHost || signal.aborted)) end();
    if (this.state !== 'begun') return [];
    await this.options.beforeStop();
    if (!child.running) {
      this.state = 'failure-reported';
      return [`Between scenarios: ${(await client.gone).message}`];
    }
    const stopped = new AbortController();
    let graceTimer: NodeJS.Timeout | undefined;
    const startGrace = (): void => {
      graceTimer = setTimeout(end, hurried.aborted ? 0 : afterAllGraceMs);
      hurried.addEventListener('abort', end, stopped);
    };
    if (signal.aborted) startGrace();
    else signal.addEventListener('abort', startGrace, stopped);
    const errors: string[] = [];
    try {
      await this.runHooks(({ channel }) => channel.call('stop'));
    } catch (error) {
      const message = messageOf(error);
      errors.push(error instanceof SuiteError ? message : `AfterAll did not finish: ${message}`);
      this.state = 'failure-reported';
    }
    clearTimeout(graceTimer);
    stopped.abort();
    return this.lateFailure ? [this.lateFailure, ...errors] : errors;
  }

  private busyWith<T>(work: () => Promise<T>): Promise<T> {
    return this.options.isHost ? this.options.feed.whileHostIsBusy(work) : work();
  }

  /** A loop that never yields defeats cucumber-js's own time-outs; this one ends the process. */
  private limited<T>(
    { child }: WorkerClient,
    answer: Promise<T>,
    afterMs: number = this.options.timeoutMs,
    clock: Stopwatch = new Stopwatch(),
  ): Promise<T> {
    return answer.finally(
      clock.after(afterMs, () => void child.end({ kind: 'timed-out', afterMs })),
    );
  }
}
