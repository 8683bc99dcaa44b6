import type { AssuranceResult } from '../model/results.js';
import type { Durations, Outcome, PlannedTest } from '../model/tests.js';
import type { Trends } from '../model/trends.js';
import { passes } from '../model/verdict.js';
import { safeFileName, type StateFolder } from '../system/state-folder.js';

const runsKept = 10;

/** One letter a run, the latest last: passed, flaky, or did not pass. */
type Letter = 'p' | 'k' | 'x';

interface TestRecord {
  ms?: number;
  runs: string;
  /** Set while it has not passed since it was last planned: its id at that time. */
  owed?: string;
}

/** What earlier runs of a suite on this machine left. Missing or damaged, it is simply empty. */
export class SuiteHistory {
  private readonly file: string;
  private records: Map<string, TestRecord>;

  constructor(
    private readonly state: StateFolder,
    private readonly suite: string,
  ) {
    this.file = `history/suite-${safeFileName(suite)}.json`;
    this.records = readRecords(state, this.file, isTestRecord);
  }

  get durations(): Durations {
    const known = new Map<string, number>();
    for (const [key, { ms }] of this.records) if (ms !== undefined) known.set(key, ms);
    return known;
  }

  /** Tells which tests did not pass when last planned, even if since moved or renamed. */
  owed(): (test: PlannedTest) => boolean {
    const owed = [...this.records].filter(([, record]) => record.owed !== undefined);
    const keys = new Set(owed.map(([key]) => key));
    const ids = new Set(owed.map(([, record]) => record.owed));
    return ({ key, id }) => keys.has(key) || (!this.records.has(key) && ids.has(id));
  }

  /** Called before the tests start, so that a run which is killed leaves them all owed. */
  promise(tests: PlannedTest[], existing: PlannedTest[]): void {
    const files = new Set(existing.map(({ key }) => fileOf(key)));
    const keys = new Set(existing.map(({ key }) => key));
    for (const key of this.records.keys()) {
      // Other profiles may see other files, so only what has left a file that we see is dropped.
      if (!keys.has(key) && files.has(fileOf(key))) this.records.delete(key);
    }
    for (const { key, id } of tests)
      this.records.set(key, { runs: '', ...this.records.get(key), owed: id });
    writeRecords(this.state, this.file, this.records);
  }

  record(outcomes: Outcome[]): void {
    for (const outcome of outcomes) {
      const { key, id, status, durationMs, attempts } = outcome;
      const { ms, runs = '' } = this.records.get(key) ?? {};
      const letter: Letter = status === 'flaky' ? 'k' : passes(outcome) ? 'p' : 'x';
      const measured = durationMs / Math.max(1, attempts);
      // A failure often ends early, so it only ever raises the estimate.
      const estimate =
        status === 'passed' || status === 'flaky'
          ? (measured + (ms ?? measured)) / 2
          : Math.max(measured, ms ?? 0);
      this.records.set(key, {
        ms: attempts === 0 ? ms : Math.round(estimate),
        runs: attempts === 0 ? runs : (runs + letter).slice(-runsKept),
        owed: letter === 'x' ? id : undefined,
      });
    }
    writeRecords(this.state, this.file, this.records);
  }

  oftenFlaky(outcomes: Outcome[]): Trends['oftenFlaky'] {
    return outcomes.flatMap(({ key, id, name }) => {
      const runs = this.records.get(key)?.runs ?? '';
      const flaky = occurrences('k', runs);
      return flaky > 1 ? [{ suite: this.suite, id, name, flaky, runs: runs.length }] : [];
    });
  }
}

/** Adds this gate to the record of which assurances needed fixing, and returns those that often do. */
export function recordGate(state: StateFolder, results: AssuranceResult[]): Trends['oftenFixed'] {
  const file = 'history/gate.json';
  const records = readRecords(state, file, (runs) => typeof runs === 'string');
  const checked = results.filter(({ status }) => status === 'held' || status === 'fixed');
  let changed = false;
  for (const { name, status } of checked) {
    const runs = ((records.get(name) ?? '') + (status === 'fixed' ? 'f' : 'h')).slice(-runsKept);
    changed ||= runs !== records.get(name);
    records.set(name, runs);
  }
  if (changed) writeRecords(state, file, records);
  return checked.flatMap(({ name }) => {
    const runs = records.get(name) ?? '';
    const fixed = occurrences('f', runs);
    return fixed >= 3 && fixed > runs.length / 2 ? [{ name, fixed, runs: runs.length }] : [];
  });
}

function readRecords<T>(
  state: StateFolder,
  file: string,
  isRecord: (value: unknown) => value is T,
): Map<string, T> {
  const { version, records } = Object(state.readJson(file)) as {
    version?: unknown;
    records?: unknown;
  };
  const entries = version === 1 ? Object.entries(Object(records) as Record<string, unknown>) : [];
  return new Map(entries.filter((entry): entry is [string, T] => isRecord(entry[1])));
}

function writeRecords(state: StateFolder, file: string, records: Map<string, unknown>): void {
  try {
    state.writeJson(file, { version: 1, records: Object.fromEntries(records) });
  } catch {
    // An old record could make --failed pass over a failure; with none, it runs everything.
    state.discard(file);
  }
}

function isTestRecord(value: unknown): value is TestRecord {
  const { ms, runs } = Object(value) as Partial<TestRecord>;
  return typeof runs === 'string' && (ms === undefined || (Number.isFinite(ms) && ms >= 0));
}

function fileOf(key: string): string {
  return key.replace(/#[^#]*$/, '');
}

function occurrences(letter: string, runs: string): number {
  return runs.split(letter).length - 1;
}
