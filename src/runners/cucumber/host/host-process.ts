import type { IRunOptionsRuntime } from '@cucumber/cucumber/api';
import type { Envelope } from '@cucumber/messages';
import type { Variables } from '../../../model/definitions.js';
import { adoptEnvironment } from '../../../system/process/adopt-environment.js';
import { packParameters } from '../parameters.js';
import { exit, restoreOriginals } from '../pristine.js';
import type * as protocol from '../protocol.js';
import { WorkerProcess } from '../worker/worker-process.js';
import { scenariosByRole } from './assurances.js';
import { pinFeatures, featureTextOf } from './features.js';
import { FormatterOutput } from './formatter-output.js';
import { FormatterRun } from './formatter-run.js';
import { LooseEnds } from './loose-ends.js';
import { parseSuite, type ParsedSuite } from './parse-suite.js';
import { showPrompts } from './prompts.js';
import { findSources, supportForAssureFolder } from './sources.js';

/** An exit, not a signal, so that 'exit' handlers such as those of coverage tools run. */
const exitInOrder = (): void => exit(0);

/** The host's end of the channel. assure has it describe the suite before any other call. */
export class HostProcess extends WorkerProcess implements protocol.HostCalls {
  private parsed!: ParsedSuite;
  private loading?: Promise<protocol.SupportFacts>;
  private report?: FormatterRun;
  private output?: FormatterOutput;
  private looseEnds?: LooseEnds;

  override connect(): void {
    process.once('SIGTERM', exitInOrder);
    super.connect();
  }

  async describe(setup: protocol.HostSetup, env: Variables): Promise<protocol.SuiteDescription> {
    adoptEnvironment(env);
    pinFeatures(setup.features ?? []);
    this.parsed = await parseSuite(setup);
    return this.parsed.description;
  }

  features(): protocol.FeatureText[] {
    return this.parsed.features.map(({ feature }) => featureTextOf(feature));
  }

  async assurance(file: string, part: 'check' | 'fix'): Promise<protocol.AssuranceScript> {
    const { setup, configuration, features, description } = this.parsed;
    const feature = features.find((candidate) => candidate.feature.file === file)?.feature;
    if (!feature) throw new Error(`${file} is no longer there`);
    // Looked for again, since an earlier part of the gate may have built the step definitions.
    let { support } = await findSources(setup, configuration);
    if (setup.assureFeatures.includes(file))
      support = await supportForAssureFolder(setup, configuration, support);
    const scenarios = scenariosByRole(feature)[part];
    return {
      worker: { ...description.worker, support, wantsEnvelopes: false },
      feature: featureTextOf(feature),
      scenarios: scenarios.map(({ id, pickle }) => ({ id, hasSteps: pickle.steps.length > 0 })),
    };
  }

  /** Loads the support code once, however often it is called: plugins need it before worker 0 starts. */
  override load(...args: Parameters<WorkerProcess['load']>): Promise<protocol.SupportFacts> {
    if (this.loading) {
      adoptEnvironment(args[0]);
      return this.loading;
    }
    // From here on SIGTERM must kill at once: a step in an endless loop would never let a handler run.
    process.off('SIGTERM', exitInOrder);
    showPrompts();
    return (this.loading = super.load(...args).then((facts) => {
      this.looseEnds = new LooseEnds(this.parsed.configuration);
      return facts;
    }));
  }

  async start(startedAt: number, printed?: string[]): Promise<string[]> {
    const output = (this.output = new FormatterOutput(this.parsed, (text) =>
      this.parent.notify('print', text),
    ));
    const report = (this.report = new FormatterRun(this.parsed, this.runner.engine));
    this.runner.listener = (envelope) => report.emit([envelope]);
    output.muted = printed !== undefined;
    const ids = await report.start(output.stream, startedAt);
    this.envelopes(printed ?? []);
    output.muted = false;
    return ids;
  }

  async coordinatorHooks(kind: 'BeforeAll' | 'AfterAll'): Promise<protocol.HookResult> {
    const result = await this.runHooks(kind, 'coordinator');
    return { ...result, parameters: packParameters(this.runner.engine.options.worldParameters) };
  }

  envelopes(batches: string[]): void {
    for (const json of batches) this.report?.emit(JSON.parse(json) as Envelope[]);
  }

  override stop(): Promise<protocol.HookResult> {
    // A scenario that is cut short is reported by the next host, and not by this one too.
    if (this.output && this.runner.stack.length > 0) this.output.muted = true;
    this.looseEnds?.watch();
    return super.stop();
  }

  async finish(unreported: protocol.Unreported[], success: boolean): Promise<string[]> {
    restoreOriginals();
    this.looseEnds?.watch();
    return (await this.report?.finish(unreported, success)) ?? [];
  }

  override exit(whenIdle?: boolean): void {
    if (!whenIdle || !this.looseEnds || this.parsed.configuration.useConfiguration.forceExit)
      return super.exit();
    this.looseEnds.exitWhenIdle((text) => this.parent.notify('warn', text));
  }

  override run(request: protocol.RunRequest): Promise<protocol.RunReply> {
    return this.output?.duringScenario(() => super.run(request)) ?? super.run(request);
  }

  protected override configuredRuntime(): IRunOptionsRuntime {
    return this.parsed.configuration.runConfiguration.runtime;
  }

  /** Unlike other workers, the host waits for timers from AfterAll, and one that throws fails the run. */
  protected override afterStop(): void {}
}
