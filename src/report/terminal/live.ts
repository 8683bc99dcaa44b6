import type { RunEvent } from '../../model/events.js';
import type { AssuranceStatus, TaskStatus } from '../../model/results.js';
import { oneLine } from '../text.js';
import type { Layout } from './layout.js';
import { Row, showList, type RowOutcome } from './live-list.js';
import { describePhase } from './narrator.js';
import type { Screen } from './screen.js';
import { SuiteProgress } from './suite-progress.js';

const outcomes: Record<AssuranceStatus | TaskStatus, RowOutcome> = {
  held: 'completed',
  fixed: 'completed',
  passed: 'completed',
  unmet: 'failed',
  error: 'failed',
  failed: 'failed',
  blocked: 'skipped',
};

/** What is under way: the gate's remaining nodes, or a suite's progress and its workers. */
export class LiveView {
  private rows = new Map<string, Row>();
  private shown: Promise<unknown> = Promise.resolve();
  private inGate = false;
  private suite?: { progress: SuiteProgress; bar: Row; workers: Row[] };
  /** Each worker's tests, by id: several when it has a batch, or a base and its sides. */
  private running: (Map<string, string> | undefined)[] = [];

  constructor(
    private readonly screen: Screen,
    private readonly layout: Layout,
  ) {}

  follow(event: RunEvent): void {
    switch (event.type) {
      case 'gate-started':
        this.inGate = true;
        return this.show(event.names.map((name) => [name, new Row(oneLine(name))]));
      case 'node-progress':
        return this.nodeProgress(event.name, describePhase(event.phase, event.detail));
      case 'node-finished':
        this.rows.get(event.result.name)?.end(outcomes[event.result.status]);
        this.rows.delete(event.result.name);
        return;
      case 'suite-started':
        return event.runnerSpeaks ? undefined : this.startSuite(event.tests, event.workers);
      case 'test-started':
        (this.running[event.worker] ??= new Map()).set(event.id, event.name);
        return this.showWorker(event.worker);
      case 'test-finished': {
        const worker = this.running.findIndex((tests) => tests?.delete(event.id));
        this.suite?.progress.add(event.results);
        this.showWorker(worker);
        return this.showBar();
      }
      case 'gate-finished':
      case 'suite-finished':
        this.inGate = false;
        return this.show([]);
    }
  }

  async close(): Promise<void> {
    this.show([]);
    await this.shown;
  }

  private show(rows: [string, Row][]): void {
    for (const row of this.rows.values()) row.end('completed');
    this.rows = new Map(rows);
    this.suite = undefined;
    this.running = [];
    if (rows.length === 0) return;
    const list = showList([...this.rows.values()], this.screen, this.layout.paint);
    this.shown = Promise.all([this.shown, list]);
  }

  private nodeProgress(name: string, doing: string): void {
    // A finished node may act again. It gets a row only if that takes no other's place.
    if (!this.rows.has(name) && !this.inGate && !this.suite)
      this.show([[name, new Row(oneLine(name))]]);
    this.rows.get(name)?.start(doing);
  }

  private startSuite(tests: number, workerCount: number): void {
    const bar = new Row('');
    const workers = Array.from({ length: workerCount }, (_, i) => new Row(`worker ${i}`));
    for (const worker of workers) worker.wait('starting');
    this.show([bar, ...workers].map((row, index) => [`${index}`, row]));
    this.suite = { progress: new SuiteProgress(tests), bar, workers };
    this.showBar();
  }

  private showBar(): void {
    if (!this.suite) return;
    const { progress, bar } = this.suite;
    const width = Math.min(24, Math.floor(this.screen.columns / 4));
    const filled = Math.floor(progress.share * width);
    bar.start(`${'█'.repeat(filled)}${'░'.repeat(width - filled)} ${progress.words}`);
  }

  private showWorker(index: number): void {
    const row = this.suite?.workers[index];
    if (!row) return;
    const held = this.running[index]?.size ?? 0;
    const [name] = this.running[index]?.values() ?? [];
    // Going through waiting also restarts the row's clock for each test.
    row.wait('idle');
    if (name !== undefined) row.start(`${oneLine(name)}${held > 1 ? ` and ${held - 1} more` : ''}`);
  }
}
