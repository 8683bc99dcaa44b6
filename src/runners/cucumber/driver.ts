import type { Answer } from '../../model/answer.js';
import type { CucumberSuite } from './config.js';
import type { Assurance, FeatureAction, Variables } from '../../model/definitions.js';
import { messageOf } from '../../model/failure.js';
import type { Outcome } from '../../model/tests.js';
import type { ChildOptions } from '../../system/process/child.js';
import { Log } from '../../system/logs/log.js';
import { hurried } from '../../system/cleanup/process-tree.js';
import { SuiteError, type SuiteExecution, type SuiteRun } from '../../suite/suite-run.js';
import type { Listing } from '../../suite/listing.js';
import type { Driver, DriverContext } from '../../suite/runner.js';
import { schedule } from '../../suite/schedule/scheduler.js';
import type { Worker, WorkerSource } from '../../suite/schedule/worker.js';
import { runFeature } from './feature-check.js';
import { HostClient } from './host-client.js';
import { hostSetupOf } from './host-setup.js';
import { requireCucumber } from './installed.js';
import type { PackedParameters } from './parameters.js';
import type { PackedFeature, SuiteDescription, SupportFacts } from './protocol.js';
import { SpareWorkers } from './spare-workers.js';
import { SuiteWorker } from './suite-worker.js';

const defaultTimeoutMs = 600_000;
const describeTimeoutMs = 120_000;
const partialReportTimeoutMs = 15_000;

/** Formats for people, which can share standard output with our own lines. */
const forPeople = [
  'progress',
  'summary',
  'pretty',
  'usage',
  'snippets',
  '@cucumber/pretty-formatter',
];

export class CucumberDriver implements Driver, WorkerSource {
  firstAllowed: WorkerSource['firstAllowed'];
  private readonly spares: SpareWorkers;
  private workerEnv?: SuiteRun['workerEnv'];
  private host?: Promise<HostClient>;
  private described?: Promise<SuiteDescription>;
  private opened?: {
    description: SuiteDescription;
    features: Map<string, PackedFeature>;
    host: HostClient;
  };
  private reportStarted?: Promise<string[]>;
  private coordinatorReady?: Promise<PackedParameters | undefined>;
  private readonly reported = new Set<string>();
  private readonly logs = new Map<number, Log>();
  private readonly workers: Worker[] = [];

  constructor(
    private readonly suite: CucumberSuite,
    private readonly context: DriverContext,
  ) {
    requireCucumber(suite.cwd);
    this.spares = new SpareWorkers(suite, context.workspace, () => context.env());
  }

  async assurances(): Promise<Assurance[]> {
    const { assurances, warnings } = await this.describeBeforeGate();
    for (const text of warnings)
      this.context.workspace.emit({ type: 'notice', level: 'warning', text });
    return assurances;
  }

  prepareWorkers(count: number): void {
    this.spares.expect(count);
  }

  async list(): Promise<Listing> {
    const { listing, outputs, stdoutFormat } = await this.describeBeforeGate();
    const takesStdout = stdoutFormat !== undefined && !forPeople.includes(stdoutFormat);
    return { ...listing, outputs, takesStdout };
  }

  adviceOnPath(typed: string): string | undefined {
    return /:\d+$/.test(typed)
      ? 'The line must be that of a Scenario, or of a row of Examples.'
      : undefined;
  }

  async runAssurance(action: FeatureAction, options: Required<ChildOptions>): Promise<Answer> {
    const host = await this.connect(options.env);
    const script = await host.call('assurance', [action.file, action.scenarios], {
      timeoutMs: describeTimeoutMs,
      signal: this.signal,
    });
    return runFeature(action, script, () => this.spares.take(options.env), options);
  }

  async listAfterGate(env: Variables): Promise<Listing> {
    if ((await this.describeBeforeGate()).worker.configIsCode && this.context.gateChangedThings())
      await this.closeHost();
    const description = await this.describe(env);
    const host = await this.connect(env);
    const features = new Map(await host.call('features', [], this.limits));
    this.opened = { description, features, host };
    if (!description.listIsProvisional) return description.listing;
    const position = new Map((await this.startReport()).map((id, index) => [id, index]));
    const { tests } = description.listing;
    const placeOf = (id: string): number => position.get(id) ?? tests.length;
    const running = tests.filter(({ id }) => position.has(id));
    const reordered = running.some(({ id }, index) => placeOf(id) !== index);
    return {
      ...description.listing,
      // An order that a plugin chose is kept, as one in cucumber-js's configuration is.
      defaults: { ...description.listing.defaults, ...(reordered && { order: 'defined' }) },
      tests: tests.toSorted((a, b) => placeOf(a.id) - placeOf(b.id)),
      excluded: [
        ...description.listing.excluded,
        ...tests.map(({ id }) => id).filter((id) => !position.has(id)),
      ],
    };
  }

  run(run: SuiteRun): Promise<SuiteExecution> {
    this.workerEnv = (index) => run.workerEnv(index);
    return schedule(run, this);
  }

  startWorker(index: number): Worker {
    const given = this.workerEnv?.(index) ?? {};
    const { description, features, host } = this.whatIsOpen;
    const { workspace } = this.context;
    const total = given.ASSURE_WORKERS ?? '1';
    const env = {
      ...given,
      CUCUMBER_WORKER_ID: String(index),
      CUCUMBER_TOTAL_WORKERS: total,
      ...(total !== '1' && { CUCUMBER_PARALLEL: 'true' }),
    };
    const log =
      this.logs.get(index) ?? new Log(workspace, `${this.suite.name}.worker-${index}`, 'normal');
    this.logs.set(index, log);
    if (description.worker.wantsEnvelopes) this.startReport().catch(() => {});
    const worker = new SuiteWorker({
      client: this.spares.take(env),
      env,
      setup: description.worker,
      log,
      timeoutMs: this.limits.timeoutMs,
      signal: workspace.signal,
      featureOf: (file) => features.get(file),
      beforeBegin: (loaded) => this.readyCoordinator(loaded),
      onEnvelopes: (envelopes, id) => {
        if (id !== undefined) this.reported.add(id);
        host.forward(envelopes);
      },
    });
    this.workers.push(worker);
    return worker;
  }

  async finish(outcomes: Outcome[], success: boolean): Promise<string[]> {
    const { description, host } = this.whatIsOpen;
    const { wantsEnvelopes } = description.worker;
    if (!wantsEnvelopes && !this.reportStarted) return [];
    const unreported = outcomes.filter(({ id }) => wantsEnvelopes && !this.reported.has(id));
    const interrupted = this.signal.aborted;
    const limits = {
      timeoutMs: interrupted ? partialReportTimeoutMs : this.limits.timeoutMs,
      signal: hurried,
    };
    try {
      await this.startReport();
      return await host.call(
        'finish',
        [unreported.map(({ id, status, message }) => ({ id, status, message })), success],
        limits,
      );
    } catch (error) {
      return interrupted ? [] : [messageOf(error)];
    }
  }

  async close(): Promise<void> {
    await Promise.all([
      this.spares.close(),
      this.closeHost(),
      ...this.workers.map((worker) => worker.stop()),
    ]);
  }

  private get signal(): AbortSignal {
    return this.context.workspace.signal;
  }

  private get limits(): { timeoutMs: number; signal: AbortSignal } {
    return { timeoutMs: this.suite.timeoutMs ?? defaultTimeoutMs, signal: this.signal };
  }

  private get whatIsOpen(): NonNullable<CucumberDriver['opened']> {
    if (!this.opened) throw new Error(`The suite "${this.suite.name}" is not open.`);
    return this.opened;
  }

  private connect(env: Variables): Promise<HostClient> {
    return (this.host ??= HostClient.start(this.suite, this.context.workspace, env));
  }

  private async closeHost(): Promise<void> {
    const { host } = this;
    this.host = undefined;
    await host?.then(
      (client) => client.close(),
      () => {},
    );
  }

  private describeBeforeGate(): Promise<SuiteDescription> {
    return (this.described ??= this.describe(this.context.env()));
  }

  private async describe(env: Variables): Promise<SuiteDescription> {
    const setup = hostSetupOf(this.suite, this.context, env);
    return (await this.connect(env)).call('describe', [setup, env], {
      timeoutMs: describeTimeoutMs,
      signal: this.signal,
    });
  }

  /** The host loads support code only if formatters, plugins or the workers' findings call for it. */
  private startReport(): Promise<string[]> {
    const { host } = this.whatIsOpen;
    if (!this.reportStarted) host.showOutput();
    return (this.reportStarted ??= host.call('start', [], this.limits).catch((error: unknown) => {
      this.signal.throwIfAborted();
      throw new SuiteError(`cucumber-js could not start its report: ${messageOf(error)}`);
    }));
  }

  private async readyCoordinator({
    hasAssignmentRule,
    hasCoordinatorHooks,
  }: SupportFacts): Promise<PackedParameters | undefined> {
    const { host } = this.whatIsOpen;
    if (!hasAssignmentRule && !hasCoordinatorHooks && !this.reportStarted) return undefined;
    await this.startReport();
    if (hasAssignmentRule) {
      this.firstAllowed ??= (...args) =>
        host
          .call('firstAllowed', args, { timeoutMs: this.limits.timeoutMs })
          .catch((error: unknown) => {
            throw new SuiteError(`setParallelCanAssign failed: ${messageOf(error)}`);
          });
    }
    return hasCoordinatorHooks
      ? // A Ctrl-C must not end the host here: it has AfterAll to run, and a report to write.
        (this.coordinatorReady ??= host.call('beforeAll', [], { ...this.limits, signal: hurried }))
      : undefined;
  }
}
