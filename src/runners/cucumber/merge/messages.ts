import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Envelope, Timestamp } from '@cucumber/messages';
import { runId } from '../protocol.js';

/** One machine's Cucumber messages for one suite. */
export interface MessageStream {
  suite: string;
  path: string;
  /** Whether this machine's result is the one that counts for a scenario. */
  counts(scenario: { uri: string; name: string }): boolean;
}

/**
 * Several machines' messages as those of one run: each source and definition once, and each
 * scenario from one machine. `streams` come oldest first. No stream is held in memory.
 */
export async function* mergeMessages(
  streams: MessageStream[],
  success: boolean,
): AsyncGenerator<Envelope> {
  const read = (stream: MessageStream): AsyncGenerator<Envelope> => envelopesOf(stream, streams);
  const told = new Set<string>();
  const owners = new Map<string, MessageStream>();
  const times: Timestamp[] = [];
  for (const stream of streams) {
    const counted = new Set<string>();
    const pickles = new Map<string, string>();
    for await (const envelope of read(stream)) {
      const { pickle, testCase, testCaseStarted, testRunStarted, testRunFinished } = envelope;
      const identity = identityOf(envelope);
      if (identity !== undefined && !told.has(identity)) {
        told.add(identity);
        yield envelope;
      }
      if (
        pickle &&
        stream.counts({ ...pickle, uri: pickle.uri.slice(uriPrefix(stream, streams).length) })
      ) {
        counted.add(pickle.id);
      }
      if (testCase) pickles.set(testCase.id, testCase.pickleId);
      const ran = pickles.get(testCaseStarted?.testCaseId ?? '');
      if (ran !== undefined && (counted.has(ran) || !owners.has(ran))) owners.set(ran, stream);
      const bound = testRunStarted ?? testRunFinished;
      if (bound) times.push(bound.timestamp);
    }
  }
  times.sort((a, b) => a.seconds - b.seconds || a.nanos - b.nanos);
  const never = { seconds: 0, nanos: 0 };
  yield { testRunStarted: { id: runId, timestamp: times[0] ?? never } };
  for (const stream of streams) yield* ownEvents(read(stream), (id) => owners.get(id) === stream);
  yield { testRunFinished: { testRunStartedId: runId, success, timestamp: times.at(-1) ?? never } };
}

/** Names what every machine's stream repeats. Undefined for what happened in a run. */
function identityOf(envelope: Envelope): string | undefined {
  const { meta, source, gherkinDocument, pickle, stepDefinition, hook, parameterType } = envelope;
  const name = meta
    ? ''
    : ((source ?? gherkinDocument)?.uri ??
      (pickle ?? stepDefinition ?? hook ?? parameterType)?.id ??
      envelope.undefinedParameterType?.expression);
  return name === undefined ? undefined : `${Object.keys(envelope).join()} ${name}`;
}

async function* ownEvents(
  envelopes: AsyncIterable<Envelope>,
  owns: (pickleId: string) => boolean,
): AsyncGenerator<Envelope> {
  const dropped = new Set<string | undefined>();
  for await (const envelope of envelopes) {
    if (identityOf(envelope) !== undefined || envelope.testRunStarted || envelope.testRunFinished)
      continue;
    const [message = {}] = Object.values(envelope) as Record<string, string | undefined>[];
    const parent = message.testCaseStartedId ?? message.testCaseId;
    const foreign = envelope.testCase
      ? !owns(envelope.testCase.pickleId)
      : parent && dropped.has(parent);
    if (foreign) dropped.add(message.id);
    else yield envelope;
  }
}

/** Ids are unique only within a suite, and those of what happened only within one machine. */
async function* envelopesOf(stream: MessageStream, all: MessageStream[]): AsyncGenerator<Envelope> {
  const inSuite = `s${all.findIndex(({ suite }) => suite === stream.suite)}-`;
  const onMachine = `m${all.indexOf(stream)}-`;
  const folder = uriPrefix(stream, all);
  for await (const line of createInterface({
    input: createReadStream(stream.path),
    crlfDelay: Infinity,
  })) {
    const happened = /^\{"(testCaseStarted|testRunHookStarted|suggestion)"/.test(line);
    const rename = (key: string, value: unknown): unknown => {
      if (Array.isArray(value) && key.endsWith('Ids')) return value.map((id) => `${inSuite}${id}`);
      if (typeof value !== 'string') return value;
      if (key === 'uri') return folder + value;
      if (key === 'testRunStartedId') return runId;
      if (key.endsWith('StartedId') || (key === 'id' && happened)) return onMachine + value;
      return key === 'id' || key.endsWith('Id') ? inSuite + value : value;
    };
    // A run that was ended by force may leave half a line.
    const envelope = parsed(line, rename);
    if (envelope) yield envelope;
  }
}

/** Two suites may run the same feature file, and the report tells files apart by name alone. */
function uriPrefix(stream: MessageStream, all: MessageStream[]): string {
  return all.some(({ suite }) => suite !== stream.suite) ? `${stream.suite}: ` : '';
}

function parsed(
  line: string,
  rename: (key: string, value: unknown) => unknown,
): Envelope | undefined {
  try {
    return JSON.parse(line, rename) as Envelope;
  } catch {
    return undefined;
  }
}
