import type { Variables } from '../../model/definitions.js';
import { messageOf } from '../../model/failure.js';
import type { PlannedTest } from '../../model/tests.js';
import type { Child } from '../../system/child.js';
import type { Log } from '../../system/log.js';
import { hurried } from '../../system/process-tree.js';
import { Stopwatch } from '../../system/stopwatch.js';
import { SuiteError, type Job, type Report, type Worker } from '../runner.js';
import type { PackedParameters } from './parameters.js';
import type { PackedFeature, WorkerMessage, WorkerRequest, WorkerSetup } from './protocol.js';
import { WorkerLine } from './worker-line.js';

/** How long AfterAll has, once the run is interrupted. */
const afterAllGraceMs = 5000;

export interface WorkerOrders {
  child: Promise<Child>;
  env: Variables;
  setup: WorkerSetup;
  log: Log;
  timeoutMs: number;
  /** The run's own signal. */
  signal: AbortSignal;
  featureOf(file: string): PackedFeature | undefined;
  /** Resolves when BeforeAll may run, with world parameters to add. */
  beforeBegin(
    loaded: Extract<WorkerMessage, { type: 'loaded' }>,
  ): Promise<PackedParameters | undefined>;
  /** `id` is given with a scenario's envelopes. */
  onEnvelopes(envelopes: string, id?: string): void;
}

/** A long-lived worker of a Cucumber suite. */
export class SuiteWorker implements Worker {
  readonly loaded: Promise<void>;
  readonly ready: Promise<void>;
  private readonly connected: Promise<WorkerLine>;
  private line?: WorkerLine;
  private readonly sentFiles = new Set<string>();
  private readonly running = new Map<string, { job: Job; clock: Stopwatch }>();
  private state: 'loading' | 'begun' | 'accounted-for' = 'loading';
  private stopping?: Promise<string[]>;

  constructor(private readonly orders: WorkerOrders) {
    const { env, setup, log } = orders;
    this.connected = orders.child.then((child) => {
      child.assign({ log });
      const line = (this.line = new WorkerLine(child, (envelopes) =>
        orders.onEnvelopes(envelopes),
      ));
      line.onTrigger = (message) => void this.runSides(line, message);
      return line;
    });
    const loaded = this.connected.then((line) =>
      this.limited(line, line.ask({ type: 'load', env, setup, forGate: false }, 'loaded')),
    );
    this.loaded = loaded.then(() => {});
    this.ready = loaded
      .then((facts) => this.begin(facts))
      .catch((error: unknown) => {
        // What happens to a worker that is being stopped is for `stop` to tell.
        if (this.stopping) return;
        this.state = 'accounted-for';
        throw new SuiteError(messageOf(error));
      });
  }

  get alive(): boolean {
    return this.line?.child.running === true && !this.stopping;
  }

  async run(job: Job): Promise<Report[]> {
    const line = await this.connected;
    const reports: Report[] = [];
    for (const test of job.tests) reports.push(await this.runOne(line, test, job));
    return reports;
  }

  stop(): Promise<string[]> {
    return (this.stopping ??= this.connected.then(
      (line) => this.windDown(line),
      () => [],
    ));
  }

  private async begin(facts: Extract<WorkerMessage, { type: 'loaded' }>): Promise<void> {
    const [line, worldParameters] = await Promise.all([
      this.connected,
      this.orders.beforeBegin(facts),
    ]);
    if (this.stopping) return;
    this.state = 'begun';
    await this.limited(line, line.ask({ type: 'begin', worldParameters }, 'ready'));
  }

  private async runOne(
    line: WorkerLine,
    { id, file = '', triggers }: PlannedTest,
    job: Job,
  ): Promise<Report> {
    const { orders } = this;
    const feature = this.sentFiles.has(file) ? undefined : orders.featureOf(file);
    this.sentFiles.add(file);
    const clock = new Stopwatch();
    // An interrupted run lets AfterAll tidy up. A lost lease must stop the scenario at once.
    const abort = (): void =>
      void (orders.signal.aborted ? this.stop() : line.child.end({ kind: 'aborted' }));
    job.signal.addEventListener('abort', abort);
    this.running.set(id, { job, clock });
    const request: WorkerRequest = {
      type: 'run',
      id,
      file,
      feature,
      personas: job.personas,
      event: job.event,
      triggers,
    };
    let failure: unknown;
    try {
      if (job.signal.aborted) abort();
      const { verdict, envelopes } = await this.limited(line, line.ask(request, 'done', id), clock);
      if (!job.signal.aborted) {
        if (envelopes) orders.onEnvelopes(envelopes, id);
        const { status, durationMs, attempts, message, snippets, stepFiles } = verdict;
        return { status, durationMs, attempts, message, snippets, stepFiles };
      }
      await line.gone;
    } catch (error) {
      failure = error;
    } finally {
      job.signal.removeEventListener('abort', abort);
      this.running.delete(id);
    }
    const ran = { durationMs: Math.round(clock.elapsedMs), attempts: 1 };
    if (orders.signal.aborted)
      return { ...ran, status: 'not-run', message: 'the run was interrupted before it finished' };
    this.state = 'accounted-for';
    return {
      ...ran,
      status: 'failed',
      message: messageOf(job.signal.reason ?? failure),
      log: orders.log.shownPath,
    };
  }

  private async runSides(
    line: WorkerLine,
    { id, name, payload }: Extract<WorkerMessage, { type: 'trigger' }>,
  ): Promise<void> {
    const { job, clock } = this.running.get(id) ?? {};
    clock?.pause();
    await job?.trigger(name, payload);
    clock?.resume();
    line.child.send({ type: 'resume', id } satisfies WorkerRequest);
  }

  private async windDown(line: WorkerLine): Promise<string[]> {
    const { child } = line;
    const end = (): void => void child.end({ kind: 'aborted' });
    if (this.state !== 'begun') {
      // It may be alive and waiting, if what failed was the host.
      end();
      await line.gone;
      return [];
    }
    if (!child.running) return [`Between scenarios: ${(await line.gone).message}`];
    const stopped = new AbortController();
    let graceTimer: NodeJS.Timeout | undefined;
    const startGrace = (): void => {
      graceTimer = setTimeout(end, hurried.aborted ? 0 : afterAllGraceMs);
      hurried.addEventListener('abort', end, stopped);
    };
    if (this.orders.signal.aborted) startGrace();
    else this.orders.signal.addEventListener('abort', startGrace, stopped);
    try {
      const error = await this.limited(line, line.stop());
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
    { child }: WorkerLine,
    answer: Promise<T>,
    clock: Stopwatch = new Stopwatch(),
  ): Promise<T> {
    const afterMs = this.orders.timeoutMs;
    return answer.finally(
      clock.after(afterMs, () => void child.end({ kind: 'timed-out', afterMs })),
    );
  }
}
