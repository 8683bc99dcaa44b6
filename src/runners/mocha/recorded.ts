// A shard's reporter, which records Mocha's events for the user's own.
import type Mocha from 'mocha';
import { record } from '../steered/inside/recording.js';

/** Names Mocha's package in the process that reports. */
export const homeVariable = 'ASSURE_MOCHA_HOME';

export interface RecordedEvent {
  name: string;
  /** The same for every event of one test or hook. */
  id?: number;
  /** What reporters read of its suite, test or hook. */
  fields: Record<string, unknown> & {
    title?: string;
    file?: string;
    type?: string;
    root?: boolean;
  };
  error?: unknown;
  /** For `start` and `end`. */
  time?: number;
}

const events = [
  'suite',
  'suite end',
  'test',
  'test end',
  'hook',
  'hook end',
  'pass',
  'fail',
  'pending',
  'retry',
];
const plainFields = [
  'title',
  'file',
  'root',
  'type',
  'body',
  'pending',
  'state',
  'duration',
  'timedOut',
  'context',
  'attachments',
  'consoleOutputs',
  'consoleErrors',
];

/** Taken now, since tests may fake the clock. */
const now = Date.now.bind(Date);

export function recorderFor(Class: typeof Mocha, folder: string): Mocha.ReporterConstructor {
  const ids = new Map<unknown, number>();
  // Its base class turns the two sides of a diff into text, which JSON would not keep alike.
  return class extends Class.reporters.Base {
    constructor(runner: Mocha.Runner) {
      super(runner);
      for (const name of ['start', 'end'])
        runner.once(name, () => record(folder, { name, fields: {}, time: now() }));
      for (const name of events) {
        runner.on(name, (subject: object, error?: unknown) => {
          // A retry is a clone of its test, and in parallel mode each event has a copy.
          const first = call(subject, 'retriedTest') ?? subject;
          const key: unknown = Reflect.get(first, '__mocha_id__') ?? first;
          if (!ids.has(key)) ids.set(key, ids.size);
          const event = { name, id: ids.get(key), fields: fieldsOf(subject), error };
          record(folder, event satisfies RecordedEvent);
        });
      }
    }
  };
}

function call(subject: object, method: string): object | undefined {
  return (Reflect.get(subject, method) as (() => object) | undefined)?.call(subject);
}

function fieldsOf(subject: object): RecordedEvent['fields'] {
  return {
    ...Object.fromEntries(plainFields.map((name) => [name, Reflect.get(subject, name)])),
    _slow: call(subject, 'slow'),
    _timeout: call(subject, 'timeout'),
    _currentRetry: call(subject, 'currentRetry'),
  };
}
