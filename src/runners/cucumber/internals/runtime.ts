import { once, type EventEmitter } from 'node:events';
import type { WriteStream } from 'node:fs';
import type { IRunOptionsRuntime } from '@cucumber/cucumber/api';
import type { Envelope } from '@cucumber/messages';
import type { TestCaseRunner } from '../attempts.js';
import { projectFolder } from '../pristine.js';
import { runId, type SnippetOptions } from '../protocol.js';
import { internal, logger, majorVersion } from './modules.js';
import type { SourcedPickle } from './sources.js';
import type { Support } from './support.js';

export interface RuntimeParts {
  eventBroadcaster: EventEmitter;
  sourcedPickles: SourcedPickle[];
  supportCodeLibrary: Support;
  options: IRunOptionsRuntime;
  snippetOptions: SnippetOptions;
  newId: () => string;
}

/** Before version 13 a runtime tells of the run's start and end itself, and returns a boolean. */
export interface Runtime {
  run(): Promise<boolean | { success: boolean }>;
}

export type PickleReader = (options: {
  onEnvelope?: (envelope: Envelope) => void;
}) => Promise<{ filterablePickles: SourcedPickle[]; parseErrors: never[] }>;

export type TimeLimiter = <T>(work: Promise<T>, limitMs: number, message?: string) => Promise<T>;

type CreateStream = (...args: unknown[]) => Promise<{ stream: WriteStream }>;

/** Whether AfterAll runs even though a BeforeAll failed. */
export function tidiesAfterFailedStart(): boolean {
  return majorVersion() >= 13;
}

type MakeRuntime = (parts: RuntimeParts) => Promise<Runtime>;
const runtimeModule = (): Record<'makeRuntime', MakeRuntime> =>
  internal('runtime/make_runtime', 'makeRuntime');
let ownMakeRuntime: MakeRuntime | undefined;

/** cucumber-js's own in-process runtime. */
export function makeRuntime(parts: RuntimeParts): Promise<Runtime> {
  const environment = { cwd: projectFolder, env: process.env };
  const all = {
    ...parts,
    options: { ...parts.options, parallel: 0 },
    environment,
    logger,
    testRunStartedId: runId,
  };
  return (ownMakeRuntime ?? runtimeModule().makeRuntime)(all);
}

/** Makes `runCucumber` take features that are parsed already, and leave the running to us. */
export function takeOverRun(read: PickleReader, make: MakeRuntime): void {
  internal<'getPicklesAndErrors', PickleReader>(
    'api/gherkin',
    'getPicklesAndErrors',
  ).getPicklesAndErrors = read;
  ownMakeRuntime ??= runtimeModule().makeRuntime;
  runtimeModule().makeRuntime = make;
}

/**
 * Version 13 goes on while a formatter's file is still being opened. That ends in a call of
 * `process.nextTick`, which a suite's fake timers would swallow.
 */
export function awaitFormatterFiles(): void {
  const streams = internal<'createStream', CreateStream>('formatter/create_stream', 'createStream');
  const { createStream } = streams;
  streams.createStream = async (...args) => {
    const created = await createStream(...args);
    // cucumber-js has its own listener for an error.
    if (created.stream.pending) await once(created.stream, 'ready').catch(() => {});
    return created;
  };
}

export function testCaseRunner(): TestCaseRunner {
  type Class = { prototype: TestCaseRunner };
  return internal<'default', Class>('runtime/test_case_runner', 'default').default.prototype;
}

export function takeOverStepTimeouts(limiter: TimeLimiter): void {
  internal<'wrapPromiseWithTimeout', TimeLimiter>(
    'time',
    'wrapPromiseWithTimeout',
  ).wrapPromiseWithTimeout = limiter;
}
