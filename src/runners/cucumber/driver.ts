import { parseArgsStringToArgv } from 'string-argv';
import type { Answer } from '../../model/answer.js';
import type { CucumberSuite, FeatureAction, Variables } from '../../model/definitions.js';
import { messageOf } from '../../model/failure.js';
import type { Outcome } from '../../model/tests.js';
import type { ChildOptions } from '../../system/process/child.js';
import { Log } from '../../system/logs/log.js';
import { hurried } from '../../system/cleanup/process-tree.js';
import type { Workspace } from '../../system/workspace.js';
import { SuiteError, type Listing, type Runner, type Worker } from '../../suite/runner.js';
import { runFeature } from './feature-check.js';
import { HostClient } from './host-client.js';
import { requireCucumber } from './installed.js';
import type { PackedParameters } from './parameters.js';
import type { HostSetup, PackedFeature, SuiteDescription, SupportFacts } from './protocol.js';
import { SpareWorkers } from './spare-workers.js';
import { SuiteWorker } from './suite-worker.js';

const defaultTimeoutMs = 600_000;
const surveyTimeoutMs = 120_000;
const partialReportTimeoutMs = 15_000;

export interface CucumberOptions {
  setup: Omit<HostSetup, 'suite' | 'root'>;
  workspace: Workspace;
  env(): Variables;
  /** Whether the gate has provided a value or run a fixer or task, so that code may now load differently. */
  gateChangedThings(): boolean;
}

export class CucumberRunner implements Runner {
  firstAllowed: Runner['firstAllowed'];
  readonly standby: SpareWorkers;
  private host?: Promise<HostClient>;
  private parsed?: Promise<SuiteDescription>;
  private opened?: {
    survey: SuiteDescription;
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
    private readonly options: CucumberOptions,
  ) {
    requireCucumber(suite.cwd);
    this.standby = new SpareWorkers(suite, options.workspace, () => options.env());
  }

  /** Configuration and Gherkin as they are before the gate. */
  survey(): Promise<SuiteDescription> {
    return (this.parsed ??= this.askForSurvey(this.options.env()));
  }

  async list(): Promise<Listing> {
    return (await this.survey()).listing;
  }

  async runFeature(action: FeatureAction, options: Required<ChildOptions>): Promise<Answer> {
    const host = await this.connect(options.env);
    const script = await host.call('assurance', [action.file, action.scenarios], {
      timeoutMs: surveyTimeoutMs,
      signal: this.signal,
    });
    return runFeature(action, script, () => this.standby.take(options.env), options);
  }

  async open(env: Variables): Promise<Listing> {
    if ((await this.survey()).worker.configIsCode && this.options.gateChangedThings())
      await this.closeHost();
    const survey = await this.askForSurvey(env);
    const host = await this.connect(env);
    const features = new Map(await host.call('features', [], this.limits));
    this.opened = { survey, features, host };
    if (!survey.listIsProvisional) return survey.listing;
    const position = new Map((await this.startReport()).map((id, index) => [id, index]));
    const { tests } = survey.listing;
    const placeOf = (id: string): number => position.get(id) ?? tests.length;
    const running = tests.filter(({ id }) => position.has(id));
    const reordered = running.some(({ id }, index) => placeOf(id) !== index);
    return {
      ...survey.listing,
      // An order that a plugin chose is kept, as one in cucumber-js's configuration is.
      defaults: { ...survey.listing.defaults, ...(reordered && { order: 'defined' }) },
      tests: tests.toSorted((a, b) => placeOf(a.id) - placeOf(b.id)),
      excluded: [
        ...survey.listing.excluded,
        ...tests.map(({ id }) => id).filter((id) => !position.has(id)),
      ],
    };
  }

  startWorker(index: number, given: Variables): Worker {
    const { survey, features, host } = this.whatIsOpen;
    const { workspace } = this.options;
    const total = given.ASSURE_WORKERS ?? '1';
    const env = {
      ...given,
      CUCUMBER_TOTAL_WORKERS: total,
      ...(total !== '1' && { CUCUMBER_PARALLEL: 'true' }),
    };
    const log =
      this.logs.get(index) ?? new Log(workspace, `${this.suite.name}.worker-${index}`, 'normal');
    this.logs.set(index, log);
    if (survey.worker.wantsEnvelopes) this.startReport().catch(() => {});
    const worker = new SuiteWorker({
      client: this.standby.take(env),
      env,
      setup: survey.worker,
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
    const { survey, host } = this.whatIsOpen;
    const { wantsEnvelopes } = survey.worker;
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
      this.standby.close(),
      this.closeHost(),
      ...this.workers.map((worker) => worker.stop()),
    ]);
  }

  private get signal(): AbortSignal {
    return this.options.workspace.signal;
  }

  private get limits(): { timeoutMs: number; signal: AbortSignal } {
    return { timeoutMs: this.suite.timeoutMs ?? defaultTimeoutMs, signal: this.signal };
  }

  private get whatIsOpen(): NonNullable<CucumberRunner['opened']> {
    if (!this.opened) throw new Error(`The suite "${this.suite.name}" is not open.`);
    return this.opened;
  }

  private connect(env: Variables): Promise<HostClient> {
    return (this.host ??= HostClient.start(this.suite, this.options.workspace, env));
  }

  private async closeHost(): Promise<void> {
    const { host } = this;
    this.host = undefined;
    await host?.then(
      (client) => client.close(),
      () => {},
    );
  }

  private async askForSurvey(env: Variables): Promise<SuiteDescription> {
    const { workspace, setup: given } = this.options;
    const args = [...parseArgsStringToArgv(env.CUCUMBER_OPTS ?? ''), ...given.args];
    const setup = { ...given, suite: this.suite.name, root: workspace.root, args };
    return (await this.connect(env)).call('describe', [setup, env], {
      timeoutMs: surveyTimeoutMs,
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
