// Joins the events of several runs of `node --test` into those that one run would have had.

export interface NodeEvent {
  type: string;
  data: {
    nesting?: number;
    file?: string;
    message?: string;
    count?: number;
    testNumber?: number;
    counts?: Record<string, number>;
    success?: boolean;
    duration_ms?: number;
  };
}

/** The events up to the result of one top-level test, and what is then said about that test. */
interface Stretch {
  file: string;
  events: NodeEvent[];
}

const total = /^(tests|suites|pass|fail|cancelled|skipped|todo|duration_ms) ([\d.]+)$/;

const isResult = ({ type, data }: NodeEvent): boolean =>
  data.nesting === 0 && (type === 'test:pass' || type === 'test:fail');

/** Whether it speaks of a run as a whole. */
function isOfRun({ type, data }: NodeEvent): boolean {
  if (type === 'test:plan') return data.nesting === 0;
  return /^test:(diagnostic|summary|coverage)$/.test(type) && !data.file && !data.nesting;
}

/** `ofCoverage` stand in for what each run said of its own coverage. */
export function asOneRun(runs: NodeEvent[][], ofCoverage: NodeEvent[]): NodeEvent[] {
  const events = runs
    .flatMap((run) => stretchesOf(run.filter((event) => !isOfRun(event))))
    .sort((a, b) => (a.file < b.file ? -1 : Number(a.file > b.file)))
    .flatMap((stretch) => stretch.events);
  const results = events.filter(isResult);
  for (const [index, { data }] of results.entries()) data.testNumber = index + 1;
  const last = runs.flat().filter(isOfRun);
  const plan = { type: 'test:plan', data: { nesting: 0, count: results.length } };
  return [...events, plan, ...diagnosticsOf(last), ...ofCoverage, ...summaryOf(last)];
}

function stretchesOf(events: NodeEvent[]): Stretch[] {
  const stretches: Stretch[] = [];
  let open: NodeEvent[] = [];
  for (const event of events) {
    const previous = stretches.at(-1);
    const isAfterword = open.length === 0 && /^test:(diagnostic|summary)$/.test(event.type);
    (isAfterword && previous ? previous.events : open).push(event);
    if (!isResult(event)) continue;
    // A run has its files in order, so a test that a helper declares stays behind the one before it.
    const file = [previous?.file ?? '', event.data.file ?? ''].sort()[1] ?? '';
    stretches.push({ file, events: open });
    open = [];
  }
  return [...stretches, { file: stretches.at(-1)?.file ?? '', events: open }];
}

function diagnosticsOf(events: NodeEvent[]): NodeEvent[] {
  const joined = new Map<string, NodeEvent>();
  const sums = new Map<string, number>();
  for (const { type, data } of events.filter((event) => event.type === 'test:diagnostic')) {
    const [, name, value] = total.exec(data.message ?? '') ?? [];
    if (name) sums.set(name, add(name, sums.get(name), Number(value)));
    const message = name ? `${name} ${sums.get(name)}` : data.message;
    joined.set(name ?? message ?? '', { type, data: { ...data, message } });
  }
  return [...joined.values()];
}

function summaryOf(events: NodeEvent[]): NodeEvent[] {
  const summaries = events.flatMap(({ type, data }) => (type === 'test:summary' ? data : []));
  if (summaries.length === 0) return [];
  const counts: Record<string, number> = {};
  for (const [name, value] of summaries.flatMap((one) => Object.entries(one.counts ?? {})))
    counts[name] = add(name, counts[name], value);
  const duration_ms = Math.max(...summaries.map((one) => one.duration_ms ?? 0));
  const success = summaries.every((one) => one.success);
  return [{ type: 'test:summary', data: { counts, duration_ms, success } }];
}

function add(name: string, earlier: number = 0, value: number): number {
  return name === 'duration_ms' ? Math.max(earlier, value) : earlier + value;
}
