import type { EventEmitter } from 'node:events';
import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { Writable } from 'node:stream';
import type { IRunOptions } from '@cucumber/cucumber/api';
import type { Envelope, TestStepResult, Timestamp } from '@cucumber/messages';
import { codeOf, messageOf } from '../../../model/failure.js';
import { api } from '../internals/modules.js';
import { takeOverRun, type PickleReader } from '../internals/runtime.js';
import {
  isCoordinatorHook,
  loadSupport,
  mayRunBeside,
  withEmptyWorld,
} from '../internals/support.js';
import { packParameters, type PackedParameters } from '../parameters.js';
import { projectFolder, realNow, useRealTicks } from '../pristine.js';
import type { Unreported } from '../protocol.js';
import { runHooks, runScenario, type Engine } from '../running.js';
import type { ParsedScenario } from './features.js';
import { watchLooseEnds } from './loose-ends.js';
import type { SuiteFeature, ParsedSuite } from './parse-suite.js';

const unwritten = "A formatter's file could not be written.";

/**
 * One real `runCucumber` with the user's formatters and plugins, whose runtime is replaced: it
 * runs nothing, and passes on what the workers send. So the whole run gives one report.
 */
export class FormatterRun {
  private readonly errors = new Set<string>();
  private readonly scenarios: Map<string, ParsedScenario>;
  private broadcaster?: EventEmitter;
  private runId?: string;
  private begun?: Promise<unknown>;
  private readonly looseEndsTied: () => Promise<void>;
  private endRun: (success: boolean) => void = () => {};
  private ended: Promise<{ success: boolean }> = Promise.resolve({ success: false });

  private constructor(
    private readonly parsed: ParsedSuite,
    private readonly engine: Engine,
  ) {
    this.looseEndsTied = watchLooseEnds(parsed.configuration.runConfiguration);
    this.scenarios = new Map(
      parsed.features.flatMap(({ tests }) => tests.map((test) => [test.id, test])),
    );
  }

  static async load(parsed: ParsedSuite): Promise<FormatterRun> {
    const support = await loadSupport(parsed.sources.support);
    useRealTicks();
    const { runtime } = parsed.configuration.runConfiguration;
    return new FormatterRun(parsed, {
      support,
      options: runtime,
      snippetOptions: parsed.description.worker.formatOptions,
    });
  }

  /** Starts the formatters. Resolves with the ids that cucumber-js would run, in its order. */
  start(print: (text: string) => void): Promise<string[]> {
    const idOf = new Map([...this.scenarios.values()].map(({ id, pickle }) => [pickle.id, id]));
    return new Promise((resolve, reject) => {
      takeOverRun(this.readPickles, ({ eventBroadcaster, sourcedPickles }) => {
        this.broadcaster = eventBroadcaster;
        const ids = sourcedPickles.flatMap(({ pickle }) => idOf.get(pickle.id) ?? []);
        return Promise.resolve({ run: () => this.holdRunOpen(() => resolve(ids)) });
      });
      const environment = { cwd: projectFolder, stdout: this.standardOutput(print) };
      this.ended = api().runCucumber(this.options(), environment, ({ testRunStarted }) => {
        this.runId ??= testRunStarted?.id;
      });
      this.ended.then(() => reject(new Error('cucumber-js ended before it ran anything')), reject);
    });
  }

  /** Returns the world parameters, which a hook may have written to. */
  async beforeAll(): Promise<PackedParameters | undefined> {
    const running = this.runHooks('BeforeAll');
    this.begun = running;
    const error = await running;
    if (error) throw new Error(error);
    return packParameters(this.engine.options.worldParameters);
  }

  emit(envelopes: Envelope[]): void {
    for (const envelope of envelopes) {
      const child = envelope.testCase ?? envelope.testRunHookStarted;
      if (child) child.testRunStartedId = this.runId;
      try {
        this.broadcaster?.emit('envelope', envelope);
      } catch (error) {
        this.errors.add(`A formatter failed: ${messageOf(error)}`);
      }
    }
  }

  firstAllowed(candidates: string[], running: string[]): string | undefined {
    const others = running.flatMap((id) => this.scenarios.get(id)?.pickle ?? []);
    return candidates.find((id) => {
      const pickle = this.scenarios.get(id)?.pickle;
      return pickle && mayRunBeside(this.engine.support, pickle, others);
    });
  }

  async finish(unreported: Unreported[], success: boolean): Promise<string[]> {
    for (const test of unreported) await this.standIn(test);
    const error = await this.begun?.then(() => this.runHooks('AfterAll'));
    if (error) this.errors.add(error);
    const green = success && this.errors.size === 0;
    this.endRun(green);
    try {
      if (!(await this.ended).success && green) this.errors.add(unwritten);
    } catch (thrown) {
      // Version 13 goes on to close a file that it could not open.
      const closed = codeOf(thrown) === 'ERR_STREAM_DESTROYED';
      this.errors.add(closed ? unwritten : `A formatter failed: ${messageOf(thrown)}`);
    }
    await this.looseEndsTied();
    const lost = this.parsed.description.outputs.filter((file) => !existsSync(file));
    return [...this.errors, ...(this.errors.size === 0 ? lost.map(describeLoss) : [])];
  }

  private async runHooks(kind: 'BeforeAll' | 'AfterAll'): Promise<string | undefined> {
    const { envelopes, error } = await runHooks(this.engine, kind, isCoordinatorHook);
    this.emit(envelopes);
    return error;
  }

  /** A scenario that no worker finished is shown as skipped, or as failed at its first step. */
  private async standIn({ id, status, message = '' }: Unreported): Promise<void> {
    const scenario = this.scenarios.get(id);
    if (!scenario) return;
    const support = withEmptyWorld(this.engine.support);
    const envelopes = await runScenario(
      { ...this.engine, support, options: { ...this.engine.options, dryRun: true } },
      scenario,
    );
    const steps = envelopes[0]?.testCase?.testSteps ?? [];
    const firstStep = steps.find(({ pickleStepId }) => pickleStepId) ?? steps[0];
    const finished = envelopes.find(
      ({ testStepFinished }) => firstStep && testStepFinished?.testStepId === firstStep.id,
    );
    if (status === 'failed' && finished?.testStepFinished) {
      const failure = { status: 'FAILED', message, exception: { type: 'Error', message } };
      Object.assign(finished.testStepFinished.testStepResult, failure as Partial<TestStepResult>);
    }
    this.emit(envelopes);
  }

  private async holdRunOpen(onOpen: () => void): Promise<boolean | { success: boolean }> {
    const announcesItself = this.runId === undefined;
    if (announcesItself) this.emit([{ testRunStarted: { id: 'run', timestamp: now() } }]);
    const success = await new Promise<boolean>((resolve) => {
      this.endRun = resolve;
      onOpen();
    });
    if (!announcesItself) return { success };
    this.emit([{ testRunFinished: { testRunStartedId: this.runId, timestamp: now(), success } }]);
    return success;
  }

  private readonly readPickles: PickleReader = ({ onEnvelope }) => {
    const features = this.featuresInReport();
    for (const { feature, tests } of features) {
      const pickles = tests.map(({ pickle }) => ({ pickle }));
      for (const envelope of [feature.source, { gherkinDocument: feature.document }, ...pickles])
        onEnvelope?.(envelope);
    }
    return Promise.resolve({
      filterablePickles: features.flatMap(({ tests }) => tests),
      parseErrors: [],
    });
  };

  /** As under cucumber-js, paths narrow the sources. Events may bring in scenarios from any file. */
  private featuresInReport(): SuiteFeature[] {
    const { features, setup, sources, description } = this.parsed;
    const { tests, selected } = description.listing;
    const inSuite = new Set(sources.suite);
    const chosen = new Set(selected);
    const tied = new Set(
      tests.filter((test) => test.on.length + test.triggers.length > 0).map(({ file }) => file),
    );
    return features.filter(({ path, feature, tests: own }) => {
      const asked = setup.selection.paths.length === 0 || own.some(({ id }) => chosen.has(id));
      const onlyAnAssurance =
        description.assurances.some(({ place }) => place.file === feature.file) && own.length === 0;
      return tied.has(feature.file) || (inSuite.has(path) && asked && !onlyAnAssurance);
    });
  }

  private options(): IRunOptions {
    const { configuration, setup, sources, description } = this.parsed;
    const { formats, ...rest } = configuration.runConfiguration;
    const files = {
      ...formats.files,
      ...(setup.messagesFile && { [setup.messagesFile]: 'message' }),
    };
    return {
      ...rest,
      sources: { ...rest.sources, paths: sources.patterns, order: 'defined' },
      support: this.engine.support,
      formats: { ...formats, files, stdout: description.stdoutFormat ?? 'rerun' },
    };
  }

  /** cucumber-js insists on a formatter for it. Unless the user chose one, what it writes is dropped. */
  private standardOutput(print: (text: string) => void): Writable {
    const { setup, description } = this.parsed;
    const stream = new Writable({
      decodeStrings: false,
      write(chunk: string | Buffer, _encoding, done) {
        if (description.stdoutFormat) print(String(chunk));
        done();
      },
    });
    return Object.assign(stream, { isTTY: setup.colour });
  }
}

function describeLoss(file: string): string {
  return `The report ${relative(projectFolder, file)} was removed while it was being written. Each worker loads the configuration and support code, so empty its folder before the run instead.`;
}

function now(): Timestamp {
  const ms = realNow();
  return { seconds: Math.floor(ms / 1000), nanos: (ms % 1000) * 1e6 };
}
