import type { CommandSuite, Variables } from '../../model/definitions.js';
import type { Durations, PlannedTest } from '../../model/tests.js';
import { count } from '../../model/words.js';
import { describeEnding } from '../../system/process/ending.js';
import type { Workspace } from '../../system/workspace.js';
import { estimator } from '../../suite/estimate.js';
import type {
  BatchRequest,
  Listing,
  TestReport,
  Runner,
  Selection,
  Worker,
} from '../../suite/runner.js';
import { runWithRetries } from './attempts.js';
import { batchesOf } from './batches.js';
import { invoke, outputOf, type CommandOutput } from './invoke.js';
import { fails, judge, type Judgement } from './judge.js';
import { argumentFor, fileTests, listingOf, namedTest, partTests } from './listing.js';
import { Locator } from './locate.js';
import { localDialect } from './quote.js';
import { Template } from './template.js';

export interface CommandOptions {
  workspace: Workspace;
  selection: Selection;
  /** What came after `--`. */
  args: string[];
  /** How many parts a `{shard}` command is cut into. */
  splits: number;
  retry: number;
}

/** It starts a process for each file anyway, and on Node 20 its report names no files. */
const nodeTest = /\b(node|tsx)\b.*\s--test(\s|$)/;

/** Drives any test runner through its command line. */
export function commandRunner(suite: CommandSuite, options: CommandOptions): Runner {
  return new CommandRunner(suite, options);
}

class CommandRunner implements Runner {
  private readonly template: Template;
  private readonly closing = new AbortController();
  private readonly running = new Set<Promise<unknown>>();
  private readonly warned = new Set<string>();
  private tests: PlannedTest[] = [];
  private locator?: Locator;
  private estimate = estimator([], new Map());

  constructor(
    private readonly suite: CommandSuite,
    private readonly options: CommandOptions,
  ) {
    this.template = new Template(suite, options.args, localDialect);
  }

  async list(): Promise<Listing> {
    const { workspace, selection, splits } = this.options;
    const { mode } = this.template;
    if (mode === 'files') this.tests = await fileTests(this.suite, workspace.root);
    else
      this.tests = mode === 'shard' ? partTests(this.suite, splits) : [namedTest(this.suite.name)];
    return listingOf(this.tests, selection, workspace.root);
  }

  open(): Promise<Listing> {
    return this.list();
  }

  batch(tests: PlannedTest[], workers: number, durations: Durations): PlannedTest[][] {
    const { template } = this;
    if (template.mode !== 'files' || nodeTest.test(this.suite.command)) {
      return tests.map((test) => [test]);
    }
    this.estimate = estimator(tests, durations);
    return batchesOf(tests, Math.max(1, workers), durations, {
      argumentOf: (test) => this.argumentOf(test),
      sizeOf: (argument) => template.sizeOf(argument),
      room: template.room,
    });
  }

  startWorker(_index: number, env: Variables): Worker {
    return {
      loaded: Promise.resolve(),
      ready: Promise.resolve(),
      alive: true,
      run: (job) => this.run(job, env),
      stop: () => Promise.resolve([]),
    };
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.allSettled(this.running);
  }

  private run(job: BatchRequest, env: Variables): Promise<TestReport[]> {
    const signal = AbortSignal.any([job.signal, this.closing.signal]);
    const reports = runWithRetries(job.tests, this.options.retry, (tests, attempt) =>
      this.attempt(tests, attempt, env, signal),
    );
    this.running.add(reports);
    return reports.finally(() => this.running.delete(reports));
  }

  private async attempt(
    tests: PlannedTest[],
    attempt: number,
    env: Variables,
    signal: AbortSignal,
  ): Promise<Judgement[] | undefined> {
    if (signal.aborted) return undefined;
    const { suite, template } = this;
    const { workspace } = this.options;
    const firstId = tests[0]?.id ?? '';
    const values = {
      files: template.mode === 'files' ? tests.map((test) => this.argumentOf(test)) : [],
      shard: this.tests.findIndex(({ id }) => id === firstId) + 1,
      shards: this.tests.length,
    };
    const evidence = await invoke(workspace, {
      suite,
      template,
      values,
      firstId,
      attempt,
      env,
      signal,
    });
    if (evidence.ending.kind === 'aborted') {
      this.show(tests, evidence, 'normal');
      return undefined;
    }
    this.locator ??= new Locator(
      this.tests.flatMap(({ file }) => file ?? []),
      workspace.root,
      suite.cwd,
    );
    const findings = judge(tests, evidence, {
      locator: this.locator,
      estimate: this.estimate,
      warn: (topic, text) => this.warn(topic, text),
    });
    this.show(tests, evidence, findings.some(fails) ? 'normal' : 'detail');
    return findings;
  }

  /** One event for all of a command's output, so that nothing can come between its lines. */
  private show(
    tests: PlannedTest[],
    { log, ending }: CommandOutput,
    level: 'normal' | 'detail',
  ): void {
    const { emit, root } = this.options.workspace;
    const output = outputOf(log, root);
    if (output === '') return;
    const others = tests.length > 1 ? ` and ${count(tests.length - 1, 'more file')}` : '';
    const text = `${tests[0]?.id}${others}: the command ${describeEnding(ending)}\n${output}`;
    emit({ type: 'output', source: this.suite.name, text, level });
  }

  private warn(topic: string, text: string): void {
    if (this.warned.has(topic)) return;
    this.warned.add(topic);
    const { emit } = this.options.workspace;
    emit({ type: 'notice', level: 'warning', text: `Suite "${this.suite.name}": ${text}` });
  }

  private argumentOf({ id }: PlannedTest): string {
    return argumentFor(id, this.options.workspace.root, this.suite.cwd);
  }
}
