// A cucumber-js whose runtime assure does not know is run through its own command line.
import { relative } from 'node:path';
import type { Assurance, Variables } from '../../../model/definitions.js';
import { Failure } from '../../../model/failure.js';
import { unconstrained, type PlannedTest } from '../../../model/tests.js';
import { pendingListing, type Listing, type Selection } from '../../../suite/listing.js';
import { unstarted } from '../../../suite/outcomes.js';
import type { Driver, DriverContext } from '../../../suite/runner.js';
import type { SuiteExecution, SuiteRun } from '../../../suite/suite-run.js';
import { supervise, type Supervisor } from '../../../suite/supervise.js';
import { isWithin } from '../../../system/files/io.js';
import { describeEnding, succeeded } from '../../../system/process/ending.js';
import { excerptOf } from '../../command/excerpt.js';
import type { CucumberSuite } from '../config.js';
import { hostSetupOf } from '../host-setup.js';
import { canList, type Installed } from '../installed.js';
import { featuresOf, reportOn, type Feature } from './features.js';
import type { Listed, News, ScenarioResult, CliTask } from './protocol.js';
import { Refusals } from './refusals.js';
import { runCli } from './start.js';

/** How one start of cucumber-js went. */
interface Ran {
  /** Why it fails, if no scenario does. */
  fault?: string;
  /** It did not report the end of its run. */
  isCutShort: boolean;
  log?: string;
}

export class CucumberCliDriver implements Driver {
  /** Its tests are its features. Otherwise the whole command is one. */
  private readonly listsFeatures: boolean;
  private readonly refusals: Refusals;
  private readonly closing = new AbortController();
  private running?: Promise<unknown>;
  private listing?: Listing;
  private features = new Map<string, Feature>();
  /** What selects its tests on cucumber-js's command line. */
  private selecting: string[] = [];

  constructor(
    private readonly suite: CucumberSuite,
    private readonly context: DriverContext,
    private readonly installed: Installed,
  ) {
    this.listsFeatures = canList(installed);
    this.refusals = new Refusals(installed, suite.cwd, context.workspace.root);
  }

  get printsItself(): boolean {
    return this.listsFeatures;
  }

  async assurances(): Promise<Assurance[]> {
    await this.refusals.refuseAssurances(this.context.assuranceFiles);
    return [];
  }

  async list(): Promise<Listing> {
    const found = await this.listWith(this.context.env());
    // Its configuration may need what the gate provides.
    this.listing = found instanceof Failure ? undefined : found;
    await this.refusals.refuseTags(this.workers > 1);
    return this.listing ?? pendingListing;
  }

  async listAfterGate(env: Variables): Promise<Listing> {
    const { context, suite, refusals } = this;
    if (!this.listing || context.gateChangedThings()) {
      const found = await this.listWith(env);
      if (found instanceof Failure) throw found;
      this.listing = found;
      await refusals.refuseTags(this.workers > 1);
    }
    const how = this.listsFeatures
      ? '. --failed and --shard take whole features'
      : ', with one result';
    const text = `${refusals.limit}, so the suite "${suite.name}" runs as one command${how}.`;
    context.workspace.emit({ type: 'notice', level: 'info', text });
    return this.listing;
  }

  adviceOnPath(typed: string): string | undefined {
    return /:\d+$/.test(typed)
      ? 'The line must be that of a Scenario, or of a row of Examples.'
      : undefined;
  }

  run(run: SuiteRun): Promise<SuiteExecution> {
    return supervise(run, async (supervisor) => {
      if (run.hasCopies && this.workers > 1) throw this.refusals.sharedCopy(this.suite.name);
      for (let tests; (tests = await supervisor.next());) {
        const starts = this.context.request.split === 'each' ? tests.map((one) => [one]) : [tests];
        for (const some of starts) {
          if (supervisor.halted.aborted) return;
          await supervisor.asOneStep(() =>
            this.listsFeatures
              ? this.runFeatures(some, run, supervisor)
              : this.runWhole(run, supervisor),
          );
        }
      }
    });
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.running?.catch(() => {});
  }

  private get workers(): number {
    return this.context.request.workers ?? this.listing?.defaults.workers ?? 1;
  }

  /** Gives a Failure, and does not throw it, if cucumber-js could not read its configuration. */
  private async listWith(env: Variables): Promise<Listing | Failure> {
    const { suite, context } = this;
    const { selection } = context.request;
    const all = await this.refusals.findFeatures();
    const paths = selection.paths.filter(({ path }) => all.some((one) => isWithin(one, path)));
    if (!this.listsFeatures) return this.wholeListing(paths);
    // As under cucumber-js, a path may name a feature that the configuration does not.
    this.selecting = context.isOnlySuite ? paths.map(({ path }) => this.argumentFor(path)) : [];
    let listed: Listed | undefined;
    const { signal, root } = context.workspace;
    const { ending, log } = await this.start({ kind: 'list' }, [], env, signal, (news) => {
      if (news.type === 'listed') listed = news;
    });
    signal.throwIfAborted();
    if (!listed) {
      const lead = `cucumber-js ${describeEnding(ending)} before it listed the features of "${suite.name}".`;
      return new Failure('usage', [lead, ...log.tail()].join('\n'));
    }
    const { listing, features } = featuresOf(listed, selection, { cwd: suite.cwd, root });
    this.features = features;
    return listing;
  }

  private wholeListing(paths: Selection['paths']): Listing {
    const { selection } = this.context.request;
    const { name } = this.suite;
    this.selecting = [
      ...selection.tags.flatMap((tag) => ['--tags', `(${tag})`]),
      ...selection.names.flatMap((pattern) => ['--name', pattern]),
      ...paths.map(({ path, lines }) => [this.argumentFor(path), ...lines].join(':')),
    ];
    return {
      tests: [{ ...unconstrained, id: name, key: name, name }],
      selected: paths.length > 0 || selection.paths.length === 0 ? [name] : [],
      excluded: [],
      matchedPaths: paths.map(({ typed }) => typed),
      defaults: { workers: 1 },
    };
  }

  private async runFeatures(
    tests: PlannedTest[],
    run: SuiteRun,
    supervisor: Supervisor,
  ): Promise<void> {
    const features = tests.flatMap(({ id }) => this.features.get(id) ?? []);
    const fileOf = new Map(
      features.flatMap(({ file, scenarios }) => scenarios.map(({ key }) => [key, file] as const)),
    );
    const asListed = [...this.features.values()].filter((one) => features.includes(one));
    const reorders = asListed.some((one, index) => one !== features[index]);
    const started = new Set<string>();
    const results = new Map<string, ScenarioResult>();
    const task: CliTask = { kind: 'run', scenarios: [...fileOf.keys()], reorders };
    const ran = await this.runTask(task, run, supervisor, (news) => {
      if (news.type === 'finished') results.set(news.key, news.result);
      if (news.type !== 'started') return;
      started.add(news.key);
      const file = fileOf.get(news.key);
      if (file) supervisor.start(file, news.worker);
      else
        supervisor.blame(`cucumber-js ran ${news.key || 'a scenario'}, which was not asked for.`);
    });
    const { halted } = supervisor;
    const isInterrupted = halted.aborted;
    const withoutResult = (key: string): ScenarioResult => {
      if (isInterrupted) return unstarted('not-run', String(halted.reason));
      if (!started.has(key)) return unstarted('not-run', 'cucumber-js did not get to it');
      const message =
        ran.fault ?? 'Its process ended, as happens when a step calls process.exit().';
      return { status: 'failed', durationMs: 0, attempts: 1, message };
    };
    const reports = features.map((one) => ({
      id: one.file,
      report: reportOn(one, (key) => results.get(key) ?? withoutResult(key)),
    }));
    const isExplained = ran.isCutShort
      ? [...started].some((key) => !results.has(key))
      : reports.some(({ report }) => report.status === 'failed');
    if (ran.fault && !isExplained && !isInterrupted) supervisor.blame(ran.fault);
    for (const { id, report } of reports) await supervisor.end(id, report);
  }

  private async runWhole(run: SuiteRun, supervisor: Supervisor): Promise<void> {
    const { name } = this.suite;
    const startedAt = performance.now();
    let isEmpty = true;
    supervisor.start(name, 0);
    const { fault, log } = await this.runTask({ kind: 'watch' }, run, supervisor, ({ type }) => {
      if (type === 'started') isEmpty = false;
    });
    if (supervisor.halted.aborted) return;
    const ran = { durationMs: Math.round(performance.now() - startedAt), attempts: 1 };
    if (fault) return supervisor.end(name, { ...ran, status: 'failed', message: fault, log });
    // cucumber-js passes a run of no scenarios, as after a mistyped tag. That counts as no test.
    return supervisor.end(name, { ...ran, status: 'passed', cases: isEmpty ? [] : undefined });
  }

  private async runTask(
    task: CliTask,
    run: SuiteRun,
    supervisor: Supervisor,
    onNews: (news: News) => void,
  ): Promise<Ran> {
    const { workers } = this.context.request;
    const args = [
      ...(workers === undefined ? [] : ['--parallel', String(workers > 1 ? workers : 0)]),
      ...(run.bail ? ['--fail-fast'] : []),
    ];
    let isCutShort = true;
    const env = { ...run.workerEnv(0), CUCUMBER_WORKER_ID: '0' };
    const { ending, log } = await this.start(task, args, env, supervisor.halted, (news) => {
      if (news.type === 'ended') isCutShort = false;
      else onNews(news);
    });
    if (succeeded(ending) && !isCutShort) return { isCutShort };
    const early = isCutShort ? ' before the end of its run' : '';
    const cause = succeeded(ending) ? ', as happens when a step or hook calls process.exit()' : '';
    const lead = `cucumber-js ${describeEnding(ending)}${early}${cause}.`;
    const fault = [lead, ...excerptOf(log.remembered.join('\n'))].join('\n');
    return { fault, isCutShort, log: log.shownPath };
  }

  private start(
    task: CliTask,
    more: string[],
    env: Variables,
    until: AbortSignal,
    onNews: (news: News) => void,
  ): ReturnType<typeof runCli> {
    const { suite, context } = this;
    const args = [...hostSetupOf(suite, context, env).args, ...more, ...this.selecting];
    const inspector = task.kind === 'list' ? undefined : context.request.debugging?.inspector;
    const order = { bin: this.installed.bin, args, inspector, task };
    const signal = AbortSignal.any([until, this.closing.signal]);
    return (this.running = runCli(suite, context, { order, env, signal, onNews }));
  }

  private argumentFor(path: string): string {
    return relative(this.suite.cwd, path) || '.';
  }
}
