import type { Variables } from '../../model/definitions.js';
import { messageOf } from '../../model/failure.js';
import type { PlannedTest } from '../../model/tests.js';
import type { Log } from '../../system/logs/log.js';
import { hurried } from '../../system/cleanup/process-tree.js';
import { Stopwatch } from '../../system/stopwatch.js';
import { SuiteError } from '../../suite/suite-run.js';
import type { BatchRequest, Worker } from '../../suite/schedule/worker.js';
import type { TestReport } from '../../suite/outcomes.js';
import type { PackedParameters } from './parameters.js';
import type { PackedFeature, RunRequest, SupportFacts, WorkerSetup } from './protocol.js';
import type { WorkerClient } from './worker-client.js';

/** How long AfterAll has, once the run is interrupted. */
const afterAllGraceMs = 5000;

export interface SuiteWorkerOptions {
  client: Promise<WorkerClient>;
  env: Variables;
  setup: WorkerSetup;
  log: Log;
  timeoutMs: number;
  /** The run's own signal. */
  signal: AbortSignal;
  featureOf(file: string): PackedFeature | undefined;
  /** Resolves when BeforeAll may run, with world parameters to add. */
  beforeBegin(loaded: SupportFacts): Promise<PackedParameters | undefined>;
  /** `id` is given with a scenario's envelopes. */
  onEnvelopes(envelopes: string, id?: string): void;
}

/** A long-lived worker of a Cucumber suite. */
export class SuiteWorker implements Worker {
  readonly loaded: Promise<void>;
  readonly ready: Promise<void>;
  private readonly connected: Promise<WorkerClient>;
  private client?: WorkerClient;
  private readonly sentFiles = new Set<string>();
  private readonly running = new Map<string, { batch: BatchRequest; clock: Stopwatch }>();
  private state: 'loading' | 'begun' | 'failure-reported' = 'loading';
  private stopping?: Promise<string[]>;

  constructor(private readonly options: SuiteWorkerOptions) {
    const { env, setup, log } = options;
    this.connected = options.client.then((client) => {
      client.child.assign({ log });
      client.listener = {
        hookEnvelopes: (envelopes) => options.onEnvelopes(envelopes),
        trigger: (id, name, { value }) => this.runSides(id, name, value),
      };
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
        if (this.stopping) return;
        this.state = 'failure-reported';
        throw new SuiteError(messageOf(error));
      });
  }

  get alive(): boolean {
    return this.client?.child.running === true && !this.stopping;
  }

  async run(batch: BatchRequest): Promise<TestReport[]> {
    const client = await this.connected;
    const reports: TestReport[] = [];
    for (const test of batch.tests) reports.push(await this.runOne(client, test, batch));
    return reports;
  }

  stop(): Promise<string[]> {
    return (this.stopping ??= this.connected.then(
      (client) => this.shutDown(client),
      () => [],
    ));
  }

  private async begin(facts: SupportFacts): Promise<void> {
    const [client, worldParameters] = await Promise.all([
      this.connected,
      this.options.beforeBegin(facts),
    ]);
    if (this.stopping) return;
    this.state = 'begun';
    await this.limited(client, client.channel.call('begin', worldParameters));
  }

  private async runOne(
    client: WorkerClient,
    { id, file = '', triggers }: PlannedTest,
    batch: BatchRequest,
  ): Promise<TestReport> {
    const { options } = this;
    const feature = this.sentFiles.has(file) ? undefined : options.featureOf(file);
    this.sentFiles.add(file);
    const clock = new Stopwatch();
    // An interrupted run lets AfterAll tidy up. A lost lease must stop the scenario at once.
    const abort = (): void =>
      void (options.signal.aborted ? this.stop() : client.child.end({ kind: 'aborted' }));
    batch.signal.addEventListener('abort', abort);
    this.running.set(id, { batch, clock });
    const request: RunRequest = {
      id,
      file,
      feature,
      personas: batch.personas,
      event: batch.event,
      triggers,
    };
    let failure: unknown;
    try {
      if (batch.signal.aborted) abort();
      const { verdict, envelopes } = await this.limited(
        client,
        client.channel.call('run', request),
        clock,
      );
      if (!batch.signal.aborted) {
        if (envelopes) options.onEnvelopes(envelopes, id);
        const { status, durationMs, attempts, message, snippets, stepFiles } = verdict;
        return { status, durationMs, attempts, message, snippets, stepFiles };
      }
      await client.gone;
    } catch (error) {
      failure = error;
    } finally {
      batch.signal.removeEventListener('abort', abort);
      this.running.delete(id);
    }
    const ran = { durationMs: Math.round(clock.elapsedMs), attempts: 1 };
    if (options.signal.aborted)
      return { ...ran, status: 'not-run', message: 'the run was interrupted before it finished' };
    this.state = 'failure-reported';
    return {
      ...ran,
      status: 'failed',
      message: messageOf(batch.signal.reason ?? failure),
      log: options.log.shownPath,
    };
  }

  private async runSides(id: string, name: string, payload: unknown): Promise<void> {
    const { batch, clock } = this.running.get(id) ?? {};
    clock?.pause();
    await batch?.trigger(name, payload);
    clock?.resume();
  }

  private async shutDown(client: WorkerClient): Promise<string[]> {
    const { child } = client;
    const end = (): void => void child.end({ kind: 'aborted' });
    if (this.state !== 'begun') {
      // It may be alive and waiting, if what failed was the host.
      end();
      await client.gone;
      return [];
    }
    if (!child.running) return [`Between scenarios: ${(await client.gone).message}`];
    const stopped = new AbortController();
    let graceTimer: NodeJS.Timeout | undefined;
    const startGrace = (): void => {
      graceTimer = setTimeout(end, hurried.aborted ? 0 : afterAllGraceMs);
      hurried.addEventListener('abort', end, stopped);
    };
    if (this.options.signal.aborted) startGrace();
    else this.options.signal.addEventListener('abort', startGrace, stopped);
    try {
      const error = await this.limited(client, client.stop());
      return error ? [error] : [];
    } catch (error) {
      const message = messageOf(error);
      return [message.startsWith('BeforeAll') ? message : `AfterAll did not finish: ${message}`];
    } finally {
      clearTimeout(graceTimer);
      stopped.abort();
    }
  }

  /** A loop that never yields defeats cucumber-js's own time-outs; this one ends the process. */
  private limited<T>(
    { child }: WorkerClient,
    answer: Promise<T>,
    clock: Stopwatch = new Stopwatch(),
  ): Promise<T> {
    const afterMs = this.options.timeoutMs;
    return answer.finally(
      clock.after(afterMs, () => void child.end({ kind: 'timed-out', afterMs })),
    );
  }
}
