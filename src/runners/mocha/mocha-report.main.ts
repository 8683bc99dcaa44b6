// Given to Mocha's --require. Mocha then loads no test, and gives its reporter what the shards recorded.
import type * as mocha from 'mocha';
import { requireIn } from '../steered/inside/plugins.js';
import { recorded } from '../steered/inside/recording.js';
import { homeVariable, type RecordedEvent, type RecordedSubject } from './recorded.js';

type Subject = mocha.Suite | mocha.Runnable;
type Emission = [name: string, subject: Subject, fields?: object, error?: unknown];

/** The events of one suite, test or hook of the root suite. `known` has its shard's subjects, by id. */
interface Chunk {
  events: (RecordedEvent & { subject: RecordedSubject })[];
  known: Map<number, Subject>;
}

const loaded = requireIn(process.env[homeVariable] ?? '')('mocha') as { default?: unknown };
const Mocha = (loaded.default ?? loaded) as typeof mocha.default;
const starts = recorded<RecordedEvent>();
const times = starts.flat().flatMap(({ time }) => time ?? []);

function chunksOf(events: RecordedEvent[]): Chunk[] {
  const chunks: Chunk[] = [];
  const known = new Map<number, Subject>();
  let depth = 0;
  for (const { subject, name, error } of events) {
    if (!subject || subject.fields.root) continue;
    // Every shard has run the root's hooks, and assure's own among them.
    if (name.startsWith('hook') && subject.fields.isOfRoot) continue;
    if (depth === 0) chunks.push({ events: [], known });
    chunks.at(-1)?.events.push({ name, subject, error });
    depth += Number(name === 'suite') - Number(name === 'suite end');
  }
  return chunks;
}

/** As Mocha runs them: the root's own tests, and then its suites, each in the order of the files. */
function inSerialOrder(files: string[]): Chunk[] {
  const places = new Map(files.map((file, index) => [file, index]));
  const rankOf = ({ events: [first] }: Chunk): number =>
    (places.get(first?.subject.fields.file ?? '') ?? files.length) +
    (first?.name === 'suite' ? files.length + 1 : 0);
  return starts.flatMap(chunksOf).sort((a, b) => rankOf(a) - rankOf(b));
}

/** Builds the whole tree first, since a reporter may read it before the first event. */
function declare(root: mocha.Suite, { events, known }: Chunk): Emission[] {
  const find = (parent: mocha.Suite, { id, fields, members = [] }: RecordedSubject): Subject => {
    const subject = known.get(id) ?? Object.assign(add(parent, fields), fields);
    known.set(id, subject);
    for (const member of members) find(subject as mocha.Suite, member);
    return subject;
  };
  const open: mocha.Suite[] = [];
  const emissions = events.map(({ name, subject: given, error }): Emission => {
    const subject = find(given.fields.isOfRoot ? root : (open.at(-1) ?? root), given);
    if (name === 'suite') open.push(subject as mocha.Suite);
    if (name === 'suite end') open.pop();
    return [name, subject, given.fields, error];
  });
  // A shard that was interrupted has not ended its suites.
  return [...emissions, ...open.reverse().map((suite): Emission => ['suite end', suite])];
}

function add(parent: mocha.Suite, { title = '', type, body }: RecordedSubject['fields']): Subject {
  if (type === undefined && body === undefined) return Mocha.Suite.create(parent, title);
  if (type !== 'hook') {
    const test = new Mocha.Test(title, () => {});
    parent.addTest(test);
    return test;
  }
  const kind = /^"(before|after) (all|each)"/.exec(title)?.slice(1) ?? ['before', 'all'];
  const list = `_${kind[0]}${kind[1] === 'all' ? 'All' : 'Each'}`;
  const hook = Object.assign(new Mocha.Hook(title, () => {}), { parent, ctx: parent.ctx });
  (Reflect.get(parent, list) as mocha.Hook[]).push(hook);
  return hook;
}

// eslint-disable-next-line @typescript-eslint/unbound-method -- It is called with its own `this`.
const { run } = Mocha.prototype;
Mocha.prototype.loadFilesAsync = () => Promise.resolve();
Mocha.prototype.run = function (this: Mocha, onEnd = () => {}) {
  const emissions = inSerialOrder(this.files).flatMap((chunk) => declare(this.suite, chunk));
  const failures = emissions.filter(([name]) => name === 'fail').length;
  Mocha.Runner.prototype.run = function (this: mocha.Runner, done) {
    this.total = starts.flat().reduce((sum, { total = 0 }) => sum + total, 0);
    this.emit('start');
    const tookMs = Math.max(...times) - Math.min(...times);
    if (this.stats && times.length > 0) this.stats.start = new Date(Date.now() - tookMs);
    this.emit('suite', this.suite);
    for (const [name, subject, fields, error] of emissions) {
      Object.assign(subject, fields);
      if (name === 'fail') this.failures++;
      this.emit(name, subject, ...(error === undefined ? [] : [error]));
    }
    this.emit('suite end', this.suite);
    this.emit('end');
    done?.(failures);
    return this;
  };
  // Each shard has run the global fixtures.
  const options = { enableGlobalSetup: false, enableGlobalTeardown: false };
  Object.assign(this.options, options);
  Object.assign(this, { _runnerClass: Mocha.Runner, _lazyLoadFiles: true });
  return run.call(this, () => {
    onEnd(failures);
    // What the user's --require has opened would otherwise never be closed.
    setImmediate(() =>
      process.stdout.write('', () => setTimeout(() => process.exit(), 1000).unref()),
    );
  });
};
