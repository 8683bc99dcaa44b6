import type { IRunOptionsRuntime } from '@cucumber/cucumber/api';
import type { Envelope } from '@cucumber/messages';
import { Stopwatch } from '../../../system/stopwatch.js';
import { loadConfiguration } from '../configuration.js';
import { takeOverStepTimeouts, tidiesAfterFailedStart } from '../internals/runtime.js';
import { type SourcedPickle } from '../internals/sources.js';
import {
  hasAssignmentRule,
  hasCoordinatorHooks,
  isCoordinatorHook,
  loadSnippetWriter,
  loadSupport,
  mayRunBeside,
  type Definition,
  type SnippetWriter,
} from '../internals/support.js';
import { unpackParameters, type PackedParameters } from '../parameters.js';
import { parseFeature } from '../parse-feature.js';
import { nextTurn } from '../pristine.js';
import type {
  HookResult,
  FeatureText,
  RunReply,
  RunRequest,
  SupportFacts,
  WorkerSetup,
} from '../protocol.js';
import { runHooks, runScenario, type Engine } from '../running.js';
import { publishScenarioStack } from '../scenario-handle.js';
import { LiveScenario, type RunSides } from './live-scenario.js';
import { describeStep, stepFilesOf, scenarioVerdict } from './verdict.js';

type Listener = NodeJS.UncaughtExceptionListener;

interface LoadOptions {
  forGate: boolean;
  /** Given if this process has read the configuration already. */
  configured?: IRunOptionsRuntime;
  runSides: RunSides;
}

/** Runs hooks and scenarios in a worker that has loaded the user's support code. */
export class ScenarioRunner {
  readonly stack: LiveScenario[] = [];
  /** The formatters, if they are in this process. */
  listener?: (envelope: Envelope) => void;
  private readonly scenarios = new Map<string, SourcedPickle>();
  private standingListeners: Listener[] = [];

  private constructor(
    readonly engine: Engine,
    private readonly snippetFor: SnippetWriter,
    private readonly setup: WorkerSetup,
    private readonly forGate: boolean,
    private readonly runSides: RunSides,
  ) {
    publishScenarioStack(this.stack);
  }

  static async load(
    setup: WorkerSetup,
    { forGate, configured, runSides }: LoadOptions,
  ): Promise<ScenarioRunner> {
    configured ??= setup.configIsCode
      ? (await loadConfiguration(setup)).runConfiguration.runtime
      : setup.runtime;
    const options = {
      ...configured,
      failFast: false,
      ...(forGate && { retry: 0, dryRun: false, strict: true }),
    };
    // An assurance keeps the parameters that it has just read: the gate may have provided values since.
    if (setup.worldParameters && !forGate)
      Object.assign(options, { worldParameters: unpackParameters(setup.worldParameters) });
    const support = await loadSupport(setup.support);
    // Load a custom snippet syntax before any step runs, since a step may fake `fs` or change folder.
    const snippetFor = await loadSnippetWriter(support, setup.formatOptions);
    return new ScenarioRunner(
      {
        support,
        options,
        snippetOptions: setup.formatOptions,
        missesTypeScript: setup.missesTypeScript,
      },
      snippetFor,
      setup,
      forGate,
      runSides,
    );
  }

  get facts(): Omit<SupportFacts, 'loadMs'> {
    const { support } = this.engine;
    return {
      hasAssignmentRule: hasAssignmentRule(support),
      hasCoordinatorHooks: hasCoordinatorHooks(support),
    };
  }

  adoptParameters(packed?: PackedParameters): void {
    if (packed) Object.assign(this.engine.options, { worldParameters: unpackParameters(packed) });
  }

  async hooks(
    kind: 'BeforeAll' | 'AfterAll',
    whose: 'worker' | 'coordinator',
  ): Promise<HookResult> {
    const mine = (hook: Definition): boolean =>
      this.forGate || isCoordinatorHook(hook) === (whose === 'coordinator');
    const run = (which: typeof kind): ReturnType<typeof runHooks> =>
      runHooks(this.engine, which, mine, (envelope) => announce(envelope, this.listener));
    const { envelopes, error } = await run(kind);
    if (error && kind === 'BeforeAll' && whose === 'worker' && tidiesAfterFailedStart())
      envelopes.push(...(await run('AfterAll')).envelopes);
    if (!error) await nextTurn();
    this.standingListeners = process.listeners('uncaughtException');
    return { error, envelopes: this.pack(envelopes), heard: this.listener !== undefined };
  }

  async run(request: RunRequest): Promise<RunReply> {
    const { id, file, feature } = request;
    if (feature) this.learn(feature);
    const sourced = this.scenarios.get(id);
    if (!sourced) throw new Error(`${id} was not sent to this worker`);
    if (request.triggers.length > 0) takeOverStepTimeouts((...args) => this.limit(...args));
    const live = new LiveScenario(request, this.runSides);
    const giveBack = this.shieldBase();
    // A side is reported once its base has ended, so that a formatter has one scenario at a time.
    const listener = this.stack.length === 0 ? this.listener : undefined;
    this.stack.push(live);
    const follow = this.follower(live, sourced);
    const envelopes = await runScenario(this.engine, sourced, (envelope) => {
      follow(envelope);
      announce(envelope, listener);
    });
    await live.triggered;
    // Wait one turn, so that an unhandled rejection fails this scenario and not the next.
    await nextTurn();
    this.stack.pop();
    giveBack();
    const stepFiles = this.setup.wantsStepFiles ? stepFilesOf(envelopes, this.engine) : undefined;
    const durationMs = Math.round(live.clock.elapsedMs);
    const verdict = scenarioVerdict(envelopes, sourced, file, this.engine, this.snippetFor);
    return {
      verdict: { ...verdict, durationMs, stepFiles },
      envelopes: this.pack(envelopes),
      heard: listener !== undefined,
    };
  }

  firstAllowed(
    candidates: string[],
    running: string[],
    features: FeatureText[],
  ): string | undefined {
    for (const feature of features) this.learn(feature);
    const others = running.flatMap((id) => this.scenarios.get(id)?.pickle ?? []);
    return candidates.find((id) => {
      const pickle = this.scenarios.get(id)?.pickle;
      return pickle && mayRunBeside(this.engine.support, pickle, others);
    });
  }

  private learn(feature: FeatureText): void {
    for (const scenario of parseFeature(feature).scenarios)
      this.scenarios.set(scenario.id, scenario);
  }

  private follower(live: LiveScenario, sourced: SourcedPickle): (envelope: Envelope) => void {
    let planned: Envelope['testCase'];
    let stepId: string | undefined;
    live.currentStep = () => {
      const step = planned?.testSteps.find(({ id }) => id === stepId);
      return step && describeStep(step, sourced, live.request.file, this.engine);
    };
    return ({ testCase, testStepStarted }) => {
      planned ??= testCase;
      stepId = testStepStarted?.testStepId ?? stepId;
    };
  }

  /** A step that awaits `trigger()` still listens for uncaught exceptions. Keep a side scenario's from it. */
  private shieldBase(): () => void {
    if (this.stack.length === 0) return () => {};
    const waiting = process
      .listeners('uncaughtException')
      .filter((listener) => !this.standingListeners.includes(listener));
    for (const listener of waiting) process.off('uncaughtException', listener);
    return () => waiting.forEach((listener) => process.on('uncaughtException', listener));
  }

  /** cucumber-js's step time-out, on a clock that does not count the time of a base's sides. */
  private limit<T>(work: Promise<T>, limitMs: number, message?: string): Promise<T> {
    const { clock } = this.stack.at(-1) ?? { clock: new Stopwatch() };
    return new Promise((resolve, reject) => {
      const cancel = clock.after(limitMs, () =>
        reject(new Error(message || `Action did not complete within ${limitMs} milliseconds`)),
      );
      work.finally(cancel).then(resolve, reject);
    });
  }

  private pack(envelopes: Envelope[]): string | undefined {
    return this.setup.wantsEnvelopes && envelopes.length > 0
      ? JSON.stringify(envelopes)
      : undefined;
  }
}

function announce(envelope: Envelope, listener?: (envelope: Envelope) => void): void {
  const started = envelope.testCaseStarted ?? envelope.testRunHookStarted;
  if (started) started.workerId = process.env.CUCUMBER_WORKER_ID;
  listener?.(envelope);
}
