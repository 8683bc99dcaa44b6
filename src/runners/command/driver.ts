import { resolve } from 'node:path';
import type { CommandSuite } from './config.js';
import type { Member } from '../../model/definitions.js';
import type { Durations, PlannedTest } from '../../model/tests.js';
import { count } from '../../model/words.js';
import { describeEnding, succeeded } from '../../system/process/ending.js';
import { estimator } from '../../suite/estimate.js';
import type { BatchRequest, Worker } from '../../suite/schedule/worker.js';
import type { Listing } from '../../suite/listing.js';
import type { TestReport } from '../../suite/outcomes.js';
import type { Driver, DriverContext } from '../../suite/runner.js';
import { leasingWorkers } from '../../suite/schedule/leasing-workers.js';
import { schedule } from '../../suite/schedule/scheduler.js';
import type { LocalShard } from '../../suite/shards.js';
import type { SuiteExecution, SuiteRun } from '../../suite/suite-run.js';
import { runWithRetries } from './attempts.js';
import { batchesOf } from './batches.js';
import { excerptOf } from './excerpt.js';
import { invoke, type CommandOutput } from './invoke.js';
import { judge, type Judgement } from './judge.js';
import { asGlob, asRegExp, traitsOf, type RunnerTraits } from './known-runners.js';
import { argumentFor, fileTests, listingOf, namedTest, partTests } from './listing.js';
import { withNodeReporter } from './node-reporter.js';
import { Locator } from './locate.js';
import { localDialect } from '../../system/process/quote.js';
import { refuseTaggedFiles } from './tags.js';
import { Template } from './template.js';

export class CommandDriver implements Driver {
  private readonly template: Template;
  private readonly traits: RunnerTraits;
  private readonly closing = new AbortController();
  private readonly running = new Set<Promise<unknown>>();
  private readonly warned = new Set<string>();
  private tests: PlannedTest[] = [];
  private locator?: Locator;
  private estimate = estimator([], new Map());

  constructor(
    private readonly suite: CommandSuite,
    private readonly context: DriverContext,
  ) {
    const { args } = context.request;
    this.traits = traitsOf(suite.config.command, args, suite.cwd);
    const command = this.adapted(suite.config.command);
    this.template = new Template(
      { ...suite, config: { ...suite.config, command } },
      args,
      localDialect,
    );
  }

  list(): Promise<Listing> {
    const { workspace, request } = this.context;
    const { selection, parts } = request;
    const { mode } = this.template;
    if (mode === 'files') this.tests = fileTests(this.suite, workspace.root);
    else
      this.tests = mode === 'shard' ? partTests(this.suite, parts) : [namedTest(this.suite.name)];
    const listing = listingOf(this.tests, selection, workspace.root);
    const selected = new Set(listing.selected);
    const running = this.tests.filter(({ id }) => selected.has(id));
    refuseTaggedFiles(this.suite, running, selection.tags, workspace.root);
    const { junit } = this.suite.config;
    const outputs = junit && !this.template.takesJunit ? [resolve(this.suite.cwd, junit)] : [];
    return Promise.resolve({ ...listing, outputs });
  }

  listAfterGate(): Promise<Listing> {
    return this.list();
  }

  batch(tests: PlannedTest[], workers: number, durations: Durations): PlannedTest[][] {
    const { template } = this;
    if (template.mode !== 'files' || this.traits.oneFile) {
      return tests.map((test) => [test]);
    }
    this.estimate = estimator(tests, durations);
    const isShared = this.context.request.split === 'queue';
    return batchesOf(tests, { workers: Math.max(1, workers), isShared }, durations, {
      argumentOf: (test) => this.argumentOf(test),
      sizeOf: (argument) =>
        template.sizeOf(this.traits.takesRegExps ? asRegExp(argument) : argument),
      room: template.room,
    });
  }

  adviceOnPath(typed: string): string | undefined {
    if (this.template.mode === 'files' || /:\d+$/.test(typed)) return undefined;
    return `The suite "${this.suite.name}" has no {files}, so its runner picks them. Give the path after --.`;
  }

  run(run: SuiteRun): Promise<SuiteExecution> {
    const start = (index: number, member?: Member): Worker => {
      const env = {
        // Without this, Playwright's report shows a test that it retried as a plain pass.
        ...(this.template.takesJunit && { PLAYWRIGHT_JUNIT_INCLUDE_RETRIES: '1' }),
        ...run.workerEnv(index),
        // For Cucumber as a command, in any language.
        CUCUMBER_WORKER_ID: String(index),
        ...(member && { ASSURE_MEMBER: JSON.stringify(member) }),
      };
      return {
        loaded: Promise.resolve(),
        ready: Promise.resolve(),
        alive: true,
        run: (batch) => this.runBatch(batch, { env, sandbox: run.sandboxOf(index) }),
        stop: () => Promise.resolve([]),
      };
    };
    const { uses } = this.suite;
    if (uses === undefined) return schedule(run, { startWorker: start });
    const leasing = leasingWorkers(run, uses);
    return schedule(run, { startWorker: (index) => leasing((member) => start(index, member)) });
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.allSettled(this.running);
  }

  /** The command, with the options that its runner needs to give a true verdict on a part. */
  private adapted(command: string): string {
    const { request } = this.context;
    if (this.traits.refusesEmptyParts)
      return command.replace(/\{shards\}["']?(?=\s|$)/, '$& --passWithNoTests');
    const setElsewhere = /NODE_OPTIONS=.*--test-reporter|config-file/.test(
      `${command}\nNODE_OPTIONS=${this.context.env().NODE_OPTIONS}`,
    );
    if (!this.traits.nodeTest || setElsewhere) return command;
    return withNodeReporter(command, [command, ...request.args].join(' '), localDialect);
  }

  private runBatch(batch: BatchRequest, shard: LocalShard): Promise<TestReport[]> {
    const signal = AbortSignal.any([batch.signal, this.closing.signal]);
    const reports = runWithRetries(batch.tests, this.context.request.retry ?? 0, (tests, attempt) =>
      this.attempt(tests, attempt, shard, signal),
    );
    this.running.add(reports);
    return reports.finally(() => this.running.delete(reports));
  }

  private async attempt(
    tests: PlannedTest[],
    attempt: number,
    shard: LocalShard,
    signal: AbortSignal,
  ): Promise<Judgement[] | undefined> {
    if (signal.aborted) return undefined;
    const { suite, template } = this;
    const { workspace } = this.context;
    const firstId = tests[0]?.id ?? '';
    const part = this.tests.findIndex(({ id }) => id === firstId) + 1;
    const names = template.mode === 'files' ? tests.map((test) => this.argumentOf(test)) : [];
    const result = await this.withSpelling(names, (files) => {
      const values = { files, shard: part, shards: this.tests.length };
      return invoke(workspace, { suite, template, values, firstId, attempt, ...shard, signal });
    });
    if (result.ending.kind === 'aborted') {
      // An interrupted command is in no summary, so show its last lines now: they may say where it hung.
      const log = result.log.shownPath ? [`Log: ${result.log.shownPath}`] : [];
      this.show(tests, result, [...excerptOf(result.output), ...log].join('\n'), 'normal');
      return undefined;
    }
    this.locator ??= new Locator(
      this.tests.flatMap(({ file }) => file ?? []),
      workspace.root,
      suite.cwd,
    );
    const judgements = judge(tests, result, {
      locator: this.locator,
      estimate: this.estimate,
      traits: this.traits,
      mode: template.mode,
      root: workspace.root,
      cwd: suite.cwd,
      warn: (topic, text) => this.warn(topic, text),
    });
    this.show(tests, result, result.output, 'detail');
    return judgements;
  }

  /** Runs the command with the names spelt so that its runner takes each for that very file. */
  private async withSpelling(
    names: string[],
    start: (files: string[]) => Promise<CommandOutput>,
  ): Promise<CommandOutput> {
    if (this.traits.takesRegExps) return start(names.map(asRegExp));
    const [glob] = names.map(asGlob);
    if (!this.traits.nodeTest || glob === undefined || glob === names[0]) return start(names);
    // Node reads globs from 21 on, and the command may run any Node. An older one refuses at once.
    const result = await start([glob]);
    const refusal = (line: string): boolean => line.startsWith("Could not find '");
    return !succeeded(result.ending) && result.log.remembered.some(refusal) ? start(names) : result;
  }

  /** One event for all of a command's output, so that nothing can come between its lines. */
  private show(
    tests: PlannedTest[],
    { ending }: CommandOutput,
    output: string,
    level: 'normal' | 'detail',
  ): void {
    const { emit } = this.context.workspace;
    // A suite of one command has shown its output as it came.
    if (output === '' || this.template.mode === 'once') return;
    const others = tests.length > 1 ? ` and ${count(tests.length - 1, 'more file')}` : '';
    const text = `${tests[0]?.id}${others}: the command ${describeEnding(ending)}\n${output}`;
    emit({ type: 'output', source: this.suite.name, text, level });
  }

  private warn(topic: string, text: string): void {
    if (this.warned.has(topic)) return;
    this.warned.add(topic);
    const { emit } = this.context.workspace;
    emit({ type: 'notice', level: 'warning', text: `Suite "${this.suite.name}": ${text}` });
  }

  private argumentOf({ id }: PlannedTest): string {
    return argumentFor(id, this.context.workspace.root, this.suite.cwd);
  }
}
