import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { IRunOptionsRuntime } from '@cucumber/cucumber/api';
import type { Envelope } from '@cucumber/messages';
import { messageOf } from '../../model/failure.js';
import { makeRuntime } from './internals/runtime.js';
import { type SourcedPickle } from './internals/sources.js';
import {
  definitionsOf,
  fileOf,
  withRunHooks,
  type Definition,
  type Support,
} from './internals/support.js';
import { runId, type SnippetOptions } from './protocol.js';

export interface Engine {
  support: Support;
  options: IRunOptionsRuntime;
  snippetOptions: SnippetOptions;
  missesTypeScript: boolean;
}

/** Runs one scenario with its Before and After hooks and its retries, and nothing else. */
export async function runScenario(
  engine: Engine,
  sourced: SourcedPickle,
  onEnvelope?: (envelope: Envelope) => void,
): Promise<Envelope[]> {
  const envelopes: Envelope[] = [];
  let planned = false;
  let made = 0;
  // A test case's ids follow from its pickle; an attempt's are unique.
  const newId = (): string => (planned ? randomUUID() : `${sourced.pickle.id}-${made++}`);
  await run(engine, withRunHooks(engine.support, {}), [sourced], newId, (envelope) => {
    planned ||= envelope.testCase !== undefined;
    envelopes.push(envelope);
    onEnvelope?.(envelope);
  });
  return envelopes;
}

/** Runs the chosen BeforeAll or AfterAll hooks. `error` tells of the first that failed. */
export async function runHooks(
  engine: Engine,
  kind: 'BeforeAll' | 'AfterAll',
  chosen: (hook: Definition) => boolean,
  onEnvelope: (envelope: Envelope) => void,
): Promise<{ envelopes: Envelope[]; error?: string }> {
  const hooks = definitionsOf(engine.support, kind).filter(chosen);
  const envelopes: Envelope[] = [];
  let thrown: unknown;
  if (hooks.length > 0) {
    const support = withRunHooks(engine.support, { [kind]: hooks });
    await run(engine, support, [], randomUUID, (envelope) => {
      envelopes.push(envelope);
      onEnvelope(envelope);
    }).catch((error: unknown) => (thrown = error));
  }
  const failedAt = envelopes.findIndex(
    ({ testRunHookFinished }) => String(testRunHookFinished?.result.status) === 'FAILED',
  );
  if (failedAt < 0 && thrown === undefined) return { envelopes };
  // Version 11 sends no messages about these hooks, and only throws.
  const hook = hooks.find(({ id }) => id === envelopes[failedAt - 1]?.testRunHookStarted?.hookId);
  const place = hook
    ? `${fileOf(hook.uri)}:${hook.line}`
    : /exiting: (.*)/.exec((thrown as Error).message)?.[1]?.replace(/.*(?=:\d+$)/, fileOf);
  const reason =
    envelopes[failedAt]?.testRunHookFinished?.result.message ??
    messageOf((thrown as Error).cause ?? thrown);
  return { envelopes, error: `${kind} failed${place ? ` (${place})` : ''}: ${reason}` };
}

async function run(
  { options, snippetOptions }: Engine,
  supportCodeLibrary: Support,
  sourcedPickles: SourcedPickle[],
  newId: () => string,
  onEnvelope: (envelope: Envelope) => void,
): Promise<void> {
  const eventBroadcaster = new EventEmitter().on('envelope', (envelope: Envelope) => {
    const child = envelope.testCase ?? envelope.testRunHookStarted;
    if (child) child.testRunStartedId = runId;
    if (!envelope.testRunStarted && !envelope.testRunFinished) onEnvelope(envelope);
  });
  const runtime = await makeRuntime({
    eventBroadcaster,
    sourcedPickles,
    supportCodeLibrary,
    options,
    snippetOptions,
    newId,
  });
  const result = await runtime.run();
  // Version 13 returns what earlier versions throw.
  const { exception } = Object(result) as { exception?: { message?: string } };
  if (exception) throw new Error(exception.message);
}
