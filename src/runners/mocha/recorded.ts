// A shard's reporter, which records Mocha's events for the user's own.
import type Mocha from 'mocha';
import { record } from '../steered/inside/recording.js';
import { hooksOf } from './hooks.js';

/** Names Mocha's package in the process that reports. */
export const homeVariable = 'ASSURE_MOCHA_HOME';

/** A suite, a test or a hook. */
export interface RecordedSubject {
  /** The same in all its events. */
  id: number;
  /** What reporters read of it. */
  fields: Record<string, unknown> & {
    title?: string;
    file?: string;
    type?: string;
    root?: boolean;
  };
  /** At the start of an outermost suite: all that is declared in it, since some may never run. */
  members?: RecordedSubject[];
}

export interface RecordedEvent {
  name: string;
  subject?: RecordedSubject;
  error?: unknown;
  /** For `start` and `end`: when, and how many tests the filters have left. */
  time?: number;
  total?: number;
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
  // Its base class turns the two sides of a diff into text, which JSON would not keep alike.
  return class extends Class.reporters.Base {
    constructor(runner: Mocha.Runner) {
      super(runner);
      const keep = (event: RecordedEvent): void => record(folder, event);
      runner.once('start', () => keep({ name: 'start', time: now(), total: runner.total }));
      runner.once('end', () => keep({ name: 'end', time: now() }));
      for (const name of events) {
        runner.on(name, (given: Mocha.Suite | Mocha.Runnable, error?: unknown) => {
          const isOutermost = name === 'suite' && given.parent?.root === true;
          keep({ name, subject: subjectOf(given, isOutermost), error });
        });
      }
    }
  };
}

const ids = new Map<unknown, number>();

function subjectOf(given: Mocha.Suite | Mocha.Runnable, withMembers: boolean): RecordedSubject {
  // A retry is a clone of its test, and in parallel mode each event has a copy.
  const first = call(given, 'retriedTest') ?? given;
  const key: unknown = Reflect.get(first, '__mocha_id__') ?? first;
  const id = ids.get(key) ?? ids.size;
  ids.set(key, id);
  const members =
    withMembers && 'tests' in given
      ? [...hooksOf(given), ...given.tests, ...given.suites]
      : undefined;
  return { id, fields: fieldsOf(given), members: members?.map((one) => subjectOf(one, true)) };
}

function call(subject: object, method: string): object | undefined {
  return (Reflect.get(subject, method) as (() => object) | undefined)?.call(subject);
}

function fieldsOf(subject: object): RecordedSubject['fields'] {
  return {
    ...Object.fromEntries(plainFields.map((name) => [name, Reflect.get(subject, name)])),
    isOfRoot: (subject as Mocha.Runnable).parent?.root,
    pending: call(subject, 'isPending'),
    _slow: call(subject, 'slow'),
    _timeout: call(subject, 'timeout'),
    _currentRetry: call(subject, 'currentRetry'),
  };
}
