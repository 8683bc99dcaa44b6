import { workerVariables } from '../../variables/worker-number.js';
import type { Answer } from '../../model/answer.js';
import type { CucumberSuite } from './config.js';
import type { Assurance, FeatureAction, Variables } from '../../model/definitions.js';
import type { Outcome } from '../../model/tests.js';
import { noTimeLimitMs } from '../../system/debugging.js';
import type { ChildOptions } from '../../system/process/child.js';
import type { SuiteExecution, SuiteRun } from '../../suite/suite-run.js';
import type { Listing } from '../../suite/listing.js';
import type { Driver, DriverContext } from '../../suite/runner.js';
import { schedule } from '../../suite/schedule/scheduler.js';
import type { Sharding } from '../../suite/shards.js';
import { runFeature } from './feature-check.js';
import { describeTimeoutMs, HostClient, type CallLimits } from './host-client.js';
import { hostSetupOf } from './host-setup.js';
import type { FeatureText, SuiteDescription } from './protocol.js';
import { hostSetupIn } from './sandboxed.js';
import { SuiteWorkers } from './suite-workers.js';

const defaultTimeoutMs = 600_000;

/** The host later serves as worker 0, so it reads the configuration with that worker's variables. */
const firstWorker = { ...workerVariables(0), CUCUMBER_WORKER_ID: '0' };

export class CucumberDriver implements Driver {
  readonly failsLate = true;
  private host?: Promise<HostClient>;
  private described?: Promise<SuiteDescription>;
  private workers?: SuiteWorkers;
  private running?: SuiteRun;

  constructor(
    private readonly suite: CucumberSuite,
    private readonly context: DriverContext,
  ) {}

  async assurances(): Promise<Assurance[]> {
    const { assurances, warnings } = await this.describeBeforeGate();
    for (const text of warnings)
      this.context.workspace.emit({ type: 'notice', level: 'warning', text });
    return assurances;
  }

  async list(): Promise<Listing> {
    return (await this.describeBeforeGate()).listing;
  }

  adviceOnPath(typed: string): string | undefined {
    return /:\d+$/.test(typed)
      ? 'The line must be that of a Scenario, or of a row of Examples.'
      : undefined;
  }

  async runAssurance(action: FeatureAction, given: Required<ChildOptions>): Promise<Answer> {
    // The feature uses the suite's step definitions, which may need the suite's variables even to load.
    const own = Object.entries(this.context.env()).filter(
      ([name]) => name in (this.suite.env ?? {}),
    );
    const options = { ...given, env: { ...given.env, ...Object.fromEntries(own) } };
    const host = await this.livingHost(this.hostEnv, this.describeLimits);
    const { file, scenarios } = action;
    const script = await host.call('assurance', [file, scenarios], this.describeLimits);
    return runFeature(action, script, this.suite.cwd, options);
  }

  async listAfterGate(
    given: Variables,
    _runsNext: boolean,
    { scopes }: Sharding,
  ): Promise<Listing> {
    const { context } = this;
    const env = { ...firstWorker, ...given };
    await this.describeBeforeGate();
    const earlier = await this.connect(env);
    // A fixer may have installed another cucumber-js, or changed what its configuration reads.
    if (!earlier.running || !earlier.wasStartedWith(env) || context.gateChangedThings())
      await this.closeHost();
    const host = await this.connect(env);
    const setup = hostSetupOf(this.suite, context, env);
    const description = await host.call('describe', [setup, env], this.describeLimits);
    const features = await host.call('features', [], this.describeLimits);
    const { listing, listIsProvisional, worker } = description;
    this.workers = new SuiteWorkers({
      suite: this.suite.name,
      workspace: context.workspace,
      setup: { ...worker, tellsOfAttempts: scopes !== undefined },
      scopeCalls: (index, gone) => (this.running as SuiteRun).scopeCalls(index, gone),
      features: new Map(features.map((feature) => [feature.file, feature])),
      cwd: this.suite.cwd,
      timeoutMs: this.suite.timeoutMs ?? defaultTimeoutMs,
      inspector: context.request.debugging?.inspector,
      host: (hostEnv, limits) => this.livingHost(hostEnv, limits, features),
      envOf: (index) => this.running?.workerEnv(index) ?? env,
      sandboxOf: (index) => this.running?.sandboxOf(index),
    });
    const final = listIsProvisional
      ? asPluginsLeaveIt(listing, await this.workers.askPlugins())
      : listing;
    if (scopes !== 'file') return final;
    // What a feature writes is undone when it ends, so it runs whole, on one worker.
    return { ...final, tests: final.tests.map((test) => ({ ...test, serial: test.file })) };
  }

  async run(run: SuiteRun): Promise<SuiteExecution> {
    if (!this.workers) throw new Error(`The suite "${this.suite.name}" is not open.`);
    // The host has read the suite in the original. Its replacement starts in the sandbox.
    if (run.sandboxOf(0)) await this.closeHost();
    this.running = run;
    this.workers.hasCopies = run.hasCopies === true;
    return schedule(run, this.workers);
  }

  async finish(outcomes: Outcome[], success: boolean): Promise<string[]> {
    return (await this.workers?.finish(outcomes, success)) ?? [];
  }

  async close(): Promise<void> {
    await this.workers?.close();
    await this.closeHost();
  }

  private get hostEnv(): Variables {
    return { ...this.context.env(), ...firstWorker };
  }

  private get describeLimits(): CallLimits {
    const { request, workspace } = this.context;
    const timeoutMs = request.debugging ? noTimeLimitMs : describeTimeoutMs;
    return { timeoutMs, signal: workspace.signal };
  }

  private connect(env: Variables): Promise<HostClient> {
    const cwd = this.running?.sandboxOf(0)?.inside(this.suite.cwd) ?? this.suite.cwd;
    return (this.host ??= HostClient.start({ ...this.suite, cwd }, this.context, env));
  }

  private async livingHost(
    env: Variables,
    limits: CallLimits,
    features?: FeatureText[],
  ): Promise<HostClient> {
    if (!(await this.host)?.running) {
      await this.closeHost();
      await this.describe(env, limits, features);
    }
    return this.connect(env);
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
    return (this.described ??= this.describe(this.hostEnv, this.describeLimits));
  }

  private async describe(
    env: Variables,
    limits: CallLimits,
    features?: FeatureText[],
  ): Promise<SuiteDescription> {
    const setup = { ...hostSetupOf(this.suite, this.context, env), features };
    const sandbox = this.running?.sandboxOf(0);
    const own = sandbox ? hostSetupIn(sandbox, setup) : setup;
    return (await this.connect(env)).call('describe', [own, env], limits);
  }
}

/** `ids` are the tests that cucumber-js would run, in its order. */
function asPluginsLeaveIt(listing: Listing, ids: string[]): Listing {
  const position = new Map(ids.map((id, index) => [id, index]));
  const { tests, defaults, excluded } = listing;
  const placeOf = (id: string): number => position.get(id) ?? tests.length;
  const running = tests.filter(({ id }) => position.has(id));
  const reordered = running.some(({ id }, index) => placeOf(id) !== index);
  return {
    ...listing,
    // An order that a plugin chose is kept, as one in cucumber-js's configuration is.
    defaults: { ...defaults, ...(reordered && { order: 'defined' }) },
    tests: tests.toSorted((a, b) => placeOf(a.id) - placeOf(b.id)),
    excluded: [...excluded, ...tests.map(({ id }) => id).filter((id) => !position.has(id))],
  };
}
