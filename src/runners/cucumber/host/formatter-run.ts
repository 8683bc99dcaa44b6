import type { EventEmitter } from 'node:events';
import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import type { Writable } from 'node:stream';
import type { IRunOptions } from '@cucumber/cucumber/api';
import type { Envelope, TestStepResult, Timestamp } from '@cucumber/messages';
import { codeOf, messageOf } from '../../../model/failure.js';
import { api } from '../internals/modules.js';
import { awaitFormatterFiles, takeOverRun, type PickleReader } from '../internals/runtime.js';
import { numberAddedDefinitions, withEmptyWorld } from '../internals/support.js';
import { projectFolder, realNow, withRealTicks } from '../pristine.js';
import { runId, type Unreported } from '../protocol.js';
import { runScenario, type Engine } from '../running.js';
import type { ParsedScenario } from '../parse-feature.js';
import type { SuiteFeature, ParsedSuite } from './parse-suite.js';

const unwritten = "A formatter's file could not be written.";

/**
 * One real `runCucumber` with the user's formatters and plugins, whose runtime is replaced: it
 * runs nothing, and passes on the messages of every worker. So the whole run gives one report.
 */
export class FormatterRun {
  private readonly errors = new Set<string>();
  private readonly scenarios: Map<string, ParsedScenario>;
  private broadcaster?: EventEmitter;
  private announced = false;
  private endRun: (success: boolean) => void = () => {};
  private ended: Promise<{ success: boolean }> = Promise.resolve({ success: false });

  constructor(
    private readonly parsed: ParsedSuite,
    private readonly engine: Engine,
  ) {
    this.scenarios = new Map(
      parsed.features.flatMap(({ tests }) => tests.map((test) => [test.id, test])),
    );
  }

  /** Starts the formatters. Resolves with the ids that cucumber-js would run, in its order. */
  start(stdout: Writable, startedAt: number): Promise<string[]> {
    const idOf = new Map([...this.scenarios.values()].map(({ id, pickle }) => [pickle.id, id]));
    awaitFormatterFiles();
    return new Promise((resolve, reject) => {
      takeOverRun(this.readPickles, ({ eventBroadcaster, sourcedPickles }) => {
        this.broadcaster = eventBroadcaster;
        const ids = sourcedPickles.flatMap(({ pickle }) => idOf.get(pickle.id) ?? []);
        return Promise.resolve({ run: () => this.holdRunOpen(() => resolve(ids)) });
      });
      // Fix the run's id and start time before any formatter sees them, so that a second host reports the same run.
      const standardise = ({ testRunStarted, testRunFinished }: Envelope): void => {
        if (testRunFinished) testRunFinished.testRunStartedId = runId;
        if (!testRunStarted) return;
        Object.assign(testRunStarted, { id: runId, timestamp: timestampOf(startedAt) });
        this.announced = true;
      };
      this.ended = api().runCucumber(this.options(), { cwd: projectFolder, stdout }, standardise);
      this.ended.then(() => reject(new Error('cucumber-js ended before it ran anything')), reject);
    });
  }

  emit(envelopes: Envelope[]): void {
    for (const envelope of envelopes) {
      try {
        withRealTicks(() => this.broadcaster?.emit('envelope', envelope));
      } catch (error) {
        this.errors.add(`A formatter failed: ${messageOf(error)}`);
      }
    }
  }

  async finish(unreported: Unreported[], success: boolean): Promise<string[]> {
    for (const test of unreported) await this.standIn(test);
    const green = success && this.errors.size === 0;
    this.endRun(green);
    try {
      if (!(await this.ended).success && green) this.errors.add(unwritten);
    } catch (thrown) {
      // Version 13 goes on to close a file that it could not open.
      const closed = codeOf(thrown) === 'ERR_STREAM_DESTROYED';
      this.errors.add(closed ? unwritten : `A formatter failed: ${messageOf(thrown)}`);
    }
    const { outputs = [] } = this.parsed.description.listing;
    const lost = outputs.filter((file) => !existsSync(file));
    return [...this.errors, ...(this.errors.size === 0 ? lost.map(describeLoss) : [])];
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
    const announcesItself = !this.announced;
    const now = (): Timestamp => timestampOf(realNow());
    if (announcesItself) this.emit([{ testRunStarted: { timestamp: now() } }]);
    const success = await new Promise<boolean>((resolve) => {
      this.endRun = resolve;
      onOpen();
    });
    if (!announcesItself) return { success };
    this.emit([{ testRunFinished: { timestamp: now(), success } }]);
    return success;
  }

  private readonly readPickles: PickleReader = ({ onEnvelope }) => {
    numberAddedDefinitions(this.engine.support);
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
}

function describeLoss(file: string): string {
  return `The report ${relative(projectFolder, file)} was removed while it was being written. Each worker loads the configuration and support code, so empty its folder before the run instead.`;
}

function timestampOf(ms: number): Timestamp {
  return { seconds: Math.floor(ms / 1000), nanos: (ms % 1000) * 1e6 };
}
