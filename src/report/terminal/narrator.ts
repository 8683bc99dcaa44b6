import { formatDuration } from '../../model/duration.js';
import type { RunEvent } from '../../model/events.js';
import type { NodeResult, TestResult } from '../../model/results.js';
import { holds } from '../../model/verdict.js';
import { count } from '../../model/words.js';
import { looks } from '../figures.js';
import { testProblem } from '../problems.js';
import { columnWidth, linesOf, oneLine } from '../text.js';
import type { Layout } from './layout.js';
import { SuiteProgress } from './suite-progress.js';

export type Verbosity = 'quiet' | 'normal' | 'verbose';

type EventOf<Type> = Extract<RunEvent, { type: Type }>;

/** How often a log shows that a suite is still moving. */
const pulseMs = 10_000;

/** Tells a run as it happens, in lines that stay. */
export class Narrator {
  /** The status with which each node was last told. */
  readonly told = new Map<string, NodeResult['status']>();
  toldTests = false;
  private lastProgress = '';
  private progress?: SuiteProgress;
  private pulsedAt = 0;
  /** The runner shows its own progress, which ours would only garble. */
  private runnerSpeaks = false;

  /** `live` says that a live list shows what is under way. */
  constructor(
    private readonly layout: Layout,
    private readonly verbosity: Verbosity,
    private readonly live: boolean,
  ) {}

  linesFor(event: RunEvent): string[] {
    if (event.type === 'gate-started') {
      this.layout.nameWidth = Math.max(this.layout.nameWidth, columnWidth(event.names));
    }
    if (event.type === 'node-finished') return this.node(event.result);
    if (this.verbosity === 'quiet') return [];
    switch (event.type) {
      case 'node-progress':
        return this.nodeProgress(event);
      case 'suite-started':
        return this.suiteStart(event);
      case 'test-finished':
        return this.tests(event);
      case 'suite-finished': {
        const { name, durationMs, status } = event.result;
        if (!this.progress) return [];
        this.progress = undefined;
        const { mark, tone } = looks[status];
        const text = `${oneLine(name)} ${status} in ${formatDuration(durationMs)}`;
        return [`${this.layout.paint[tone](mark)} ${text}`];
      }
      case 'output':
        return this.output(event);
      case 'notice':
        return this.notice(event);
      default:
        return [];
    }
  }

  node(node: NodeResult): string[] {
    this.told.set(node.name, node.status);
    const isFailure = !holds(node) && node.status !== 'blocked';
    return this.verbosity === 'quiet' && !isFailure ? [] : this.layout.node(node);
  }

  private nodeProgress({ name, phase, detail = '' }: EventOf<'node-progress'>): string[] {
    const waits = phase === 'waiting' && detail !== '' && !this.live;
    const isNarrated = (phase === 'fixing' || phase === 'running') && this.verbosity === 'verbose';
    if (!waits && !isNarrated) return [];
    const line = `… ${this.layout.name(name)} ${describePhase(phase, detail)}`;
    if (line === this.lastProgress) return [];
    this.lastProgress = line;
    return this.layout.wrap(line, '  ').map(this.layout.paint.dim);
  }

  private suiteStart(event: EventOf<'suite-started'>): string[] {
    const { suite, tests, workers, shards, seed, counting } = event;
    this.runnerSpeaks = event.runnerSpeaks === true;
    const gap = this.told.size > 0 || this.toldTests ? [''] : [];
    this.toldTests = true;
    this.progress = new SuiteProgress(tests);
    this.pulsedAt = performance.now();
    const order = seed === undefined ? '' : `, in random order with seed ${oneLine(seed)}`;
    const places = [
      ...(shards ? [count(shards, 'shard')] : []),
      ...(shards && shards >= workers ? [] : [count(workers, 'worker')]),
    ];
    const size = `${count(tests, counting ?? 'test')} on ${places.join(' with ')}`;
    const line = `${this.layout.paint.bold(oneLine(suite))}: ${size}${order}`;
    return [...gap, ...this.layout.wrap(line, '  ')];
  }

  private tests({ suite, results }: EventOf<'test-finished'>): string[] {
    if (this.runnerSpeaks) return [];
    this.progress?.add(results);
    const lines = results
      .filter((test) => test.status === 'failed' || this.verbosity === 'verbose')
      .flatMap((test) => this.test(test, suite));
    if (this.progress && !this.live && performance.now() - this.pulsedAt >= pulseMs) {
      this.pulsedAt = performance.now();
      lines.push(this.layout.paint.dim(`… ${this.progress.words}`));
    }
    return lines;
  }

  /** A whole command's failure is told once, in the summary. Here it is only named. */
  private test(test: TestResult, suite: string): string[] {
    const problem = testProblem(test);
    const isWhole = test.id === test.name || test.file === test.name;
    if (!isWhole || test.status !== 'failed') return this.layout.brief(problem);
    // The suite's own line comes next, and has the same name.
    return test.id === suite ? [] : this.layout.brief({ ...problem, message: '' });
  }

  private output({ source, text, level }: EventOf<'output'>): string[] {
    if (level === 'normal') return [this.layout.paint.output(text)];
    if (this.verbosity !== 'verbose') return [];
    const margin = this.layout.paint.dim(`  ${this.layout.name(source)} │`);
    return this.layout.paint
      .output(text)
      .split('\n')
      .map((line) => `${margin} ${line}`);
  }

  private notice({ level, text }: EventOf<'notice'>): string[] {
    const mark = level === 'warning' ? `${this.layout.paint.warn('Warning:')} ` : '';
    const indent = level === 'warning' ? '  ' : '';
    return linesOf(text).flatMap((line, index) =>
      this.layout.wrap((index === 0 ? mark : indent) + line, indent),
    );
  }
}

export function describePhase(phase: string, detail: string = ''): string {
  if (detail === '') return phase;
  return `${phase}${phase === 'waiting' ? ' for' : ':'} ${oneLine(detail)}`;
}
