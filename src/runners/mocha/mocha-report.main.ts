// Given to Mocha's --require. Mocha then loads no test, and gives its reporter what the shards recorded.
import type * as mocha from 'mocha';
import { requireIn } from '../steered/inside/plugins.js';
import { recorded } from '../steered/inside/recording.js';
import { homeVariable, type RecordedEvent } from './recorded.js';

/** The events of one suite, test or hook of the root suite. */
type Chunk = RecordedEvent[];
type Emission = [name: string, subject: mocha.Suite | mocha.Runnable, event: RecordedEvent];

const loaded = requireIn(process.env[homeVariable] ?? '')('mocha') as { default?: unknown };
const Mocha = (loaded.default ?? loaded) as typeof mocha.default;
const starts = recorded<RecordedEvent>();
const times = starts.flat().flatMap(({ time }) => time ?? []);

function chunksOf(events: RecordedEvent[], start: number): Chunk[] {
  const chunks: Chunk[] = [];
  let depth = 0;
  for (const event of events) {
    if (event.id === undefined || event.fields.root) continue;
    if (depth === 0) chunks.push([]);
    chunks.at(-1)?.push({ ...event, id: event.id * starts.length + start });
    depth += Number(event.name === 'suite') - Number(event.name === 'suite end');
  }
  return chunks;
}

/** As Mocha runs them: the root's own tests, and then its suites, each in the order of the files. */
function inSerialOrder(files: string[]): Chunk[] {
  const places = new Map(files.map((file, index) => [file, index]));
  const rankOf = ([first]: Chunk): number =>
    (places.get(first?.fields.file ?? '') ?? files.length) +
    (first?.name === 'suite' ? files.length + 1 : 0);
  return starts.flatMap(chunksOf).sort((a, b) => rankOf(a) - rankOf(b));
}

/** Builds the whole tree first, since a reporter may count its tests before the first event. */
function declare(root: mocha.Suite, chunks: Chunk[]): Emission[] {
  const subjects = new Map<number | undefined, mocha.Suite | mocha.Runnable>();
  return chunks.flatMap((chunk) => {
    const open = [root];
    const emissions = chunk.map((event): Emission => {
      const subject = subjects.get(event.id) ?? add(open.at(-1) ?? root, event);
      subjects.set(event.id, subject);
      if (event.name === 'suite') open.push(subject as mocha.Suite);
      if (event.name === 'suite end') open.pop();
      return [event.name, subject, event];
    });
    // A shard that was interrupted has not ended its suites.
    const unended = open.slice(1).reverse();
    const ending = { name: 'suite end', fields: {} };
    return [...emissions, ...unended.map((suite): Emission => [ending.name, suite, ending])];
  });
}

function add(parent: mocha.Suite, { name, fields }: RecordedEvent): mocha.Suite | mocha.Runnable {
  const { title = '', type } = fields;
  if (name === 'suite') return Mocha.Suite.create(parent, title);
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
  const emissions = declare(this.suite, inSerialOrder(this.files));
  const failures = emissions.filter(([name]) => name === 'fail').length;
  Mocha.Runner.prototype.run = function (this: mocha.Runner, done) {
    this.emit('start');
    const tookMs = Math.max(...times) - Math.min(...times);
    if (this.stats && times.length > 0) this.stats.start = new Date(Date.now() - tookMs);
    this.emit('suite', this.suite);
    for (const [name, subject, { fields, error }] of emissions) {
      Object.assign(subject, fields);
      if (name === 'fail') this.failures++;
      this.emit(name, subject, ...(error === undefined ? [] : [error]));
    }
    this.emit('suite end', this.suite);
    this.emit('end');
    done?.(failures);
    return this;
  };
  // The shards have applied the filters, and each has run the global fixtures.
  const options = { grep: undefined, enableGlobalSetup: false, enableGlobalTeardown: false };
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
