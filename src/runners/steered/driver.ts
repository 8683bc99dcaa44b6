import { resolve } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import type { Batch, Durations, Outcome, PlannedTest } from '../../model/tests.js';
import { estimator } from '../../suite/estimate.js';
import { groupTests } from '../../suite/groups.js';
import { pendingListing, type Listing } from '../../suite/listing.js';
import { balance } from '../../suite/machines/balance.js';
import type { Driver } from '../../suite/runner.js';
import type { Sharding } from '../../suite/shards.js';
import type { SuiteExecution, SuiteRun } from '../../suite/suite-run.js';
import { supervise } from '../../suite/supervise.js';
import { Launch, type RunnerListing } from './launch.js';
import { listingOf } from './listing.js';
import type { SteeredSuite } from './suite.js';
import { patternsOf } from './patterns.js';
import type { ListedItem, RunnerSettings } from './protocol.js';
import { reportOnWhole } from './replay.js';
import { settingsOf, type LaunchOptions } from './settings.js';
import { failureOf, SteeredRun } from './steered-run.js';
import { picksFor } from './wanted.js';

/** Each batch of a queue costs a start of the runner, with its global set-up. */
const mostBatches = 32;

export class SteeredDriver implements Driver {
  readonly printsItself = true;
  readonly startsShards = true;
  readonly lacksPool?: boolean;
  readonly defersReports: boolean;
  private readonly filters: Pick<RunnerSettings, 'patterns' | 'picks'>;
  private steeredRun?: SteeredRun;
  /** By shard: the starts that have listed, or will, and then wait. */
  private paused = new Map<number, Launch>();
  private readonly jobs: LaunchOptions['jobs'] = new Map();
  private listed?: RunnerListing;
  private items = new Map<string, ListedItem>();

  constructor(private readonly steered: SteeredSuite) {
    const { selection } = steered.context.request;
    const { adapter, installed, context } = steered;
    this.lacksPool = adapter.lacksPool;
    this.defersReports =
      context.request.rawReportFile !== undefined &&
      adapter.partReplacesReports?.(installed) === true;
    const patterns = steered.adapter.selector ? {} : patternsOf(selection);
    this.filters = { patterns, picks: picksFor(steered) };
  }

  /** Listing loads the user's code, which may need the gate. Only a dry run does without. */
  async list(): Promise<Listing> {
    const { suite, context, adapter } = this.steered;
    const outputs = adapter.outputs.map((folder) => resolve(suite.cwd, folder));
    const args = [...(suite.config.args ?? []), ...context.request.args].join(' ');
    const takesStdout =
      /(?:^| )(?:--json|(?:-R|--[\w-]*reporter)[= ](?:json|junit|tap|xunit))(?: |$)/.test(args);
    const { dryRun } = context.request;
    const isWrapped = suite.config.command !== undefined;
    const listing = dryRun && !isWrapped ? await this.listAfterGate(context.env()) : pendingListing;
    const text = `The tests of ${suite.name} are not listed, since that would run its command.`;
    if (dryRun && isWrapped) context.workspace.emit({ type: 'notice', level: 'info', text });
    if (listing.failure)
      context.workspace.emit({ type: 'notice', level: 'warning', text: listing.failure });
    return { ...listing, outputs, takesStdout };
  }

  async listAfterGate(
    env: Variables,
    runsNext: boolean = false,
    sharding: Sharding = { shards: [{ env }], defersReports: false },
  ): Promise<Listing> {
    const { context, adapter, installed, suite, title } = this.steered;
    const { workspace, request } = context;
    const isWrapped = suite.config.command !== undefined;
    // The start that lists can go on to run the tests, which saves loading them twice.
    const canPause = adapter.canPause?.(installed) !== false;
    // Where it cannot, a script is at least spared its earlier steps, such as a build.
    const isHeld = runsNext && !canPause && isWrapped;
    const listOnly =
      !runsNext ||
      (!isWrapped && (!canPause || Boolean(sharding.isTentative && adapter.setsUpFirst)));
    const options = { sharding, index: 0, jobs: this.jobs, ...this.filters, listOnly };
    this.listed = isWrapped
      ? undefined
      : adapter.listFiles?.(suite, settingsOf(this.steered, options));
    if (!this.listed) {
      for (const index of listOnly ? [0] : sharding.shards.keys()) {
        this.paused.set(index, await this.start({ ...options, index, isHeld }));
      }
      const first = this.paused.get(0) as Launch;
      const like = await first.reached;
      const launch = like ? await this.start({ ...options, listOnly: true, like }) : first;
      this.listed = await launch.listed;
      if (like) await launch.cancel();
      const isOver = listOnly || !this.listed?.items.length;
      if (isOver) await this.close();
      workspace.signal.throwIfAborted();
      if (!this.listed || ((isOver || like) && launch.problems.length > 0)) {
        await this.close();
        const failure = failureOf(launch, await launch.ended, this.steered);
        return { ...pendingListing, failure: `${title} could not start its tests.\n${failure}` };
      }
    }
    const { refusal } = this.listed.facts;
    if (refusal) throw new Failure('usage', refusal);
    const { listing, items } = listingOf(this.listed, {
      root: workspace.root,
      selection: request.selection,
      patterns: this.filters.patterns,
      selector: adapter.selector?.bind(adapter),
    });
    this.items = items;
    // A start that only lists ignores a `.only`, which the shards would then obey each for itself.
    if ((listOnly || isHeld) && listing.tests.some(({ hasOnly }) => hasOnly))
      listing.whyOneShard ??= 'a .only selects among all its files';
    if (listing.selected.some((id) => items.get(id)?.test?.needsOwnStart)) await this.close();
    return listing;
  }

  adviceOnPath(typed: string): string | undefined {
    return /:\d+$/.test(typed) ? 'The line must be in a test file.' : undefined;
  }

  batch(tests: PlannedTest[], _workers: number, durations: Durations): Batch[] | undefined {
    if (this.steered.context.request.split !== 'queue') return undefined;
    const groups = groupTests(tests);
    const size = Math.max(2, this.listed?.facts.workers ?? 1);
    const count = Math.min(mostBatches, Math.ceil(groups.length / size));
    return balance(groups, count, estimator(tests, durations));
  }

  async run(run: SuiteRun): Promise<SuiteExecution> {
    const { steered, items, listed, paused, jobs } = this;
    const { sharding } = run;
    await this.cancel((launch, index) => index >= sharding.shards.length || !launch.fits(sharding));
    // No test starts until all have listed, since a runner may clear a folder as it starts.
    await Promise.all([...paused.values()].map((launch) => launch.reached ?? launch.listed));
    const execution = await supervise(run, (supervisor) => {
      this.steeredRun = new SteeredRun(steered, {
        run,
        supervisor,
        items,
        picks: this.filters.picks,
        whyNoClaims: listed?.facts.whyNoClaims,
        launch: (options) => {
          const waiting = paused.get(options.index);
          paused.delete(options.index);
          return (
            waiting?.choose(options.chosen) ??
            new Launch(steered, { sharding, jobs, ...this.filters, ...options })
          );
        },
      });
      return this.steeredRun.runToEnd();
    });
    await this.close();
    const { extra, attemptKeys, startUpMs, launches } = this.steeredRun ?? {};
    return { ...execution, extra, attemptKeys, startUpMs, args: launches?.[0]?.arrival?.from.args };
  }

  async finish(outcomes: Outcome[], success: boolean): Promise<string[]> {
    const { request } = this.steered.context;
    const { extra = [], launches = [] } = this.steeredRun ?? {};
    const errors = await reportOnWhole(this.steered, launches, !success);
    // A filter of the runner's own, or of ours, may leave every file without a test.
    const isEmpty =
      extra.length === 0 &&
      outcomes.length > 0 &&
      outcomes.every(({ cases }) => cases?.length === 0);
    const mayBe = request.allowEmpty || request.split === 'shard' || request.split === 'queue';
    const error = 'It ran no test. Pass --allow-empty if that is as it should be.';
    return isEmpty && !mayBe ? [error] : errors;
  }

  close(): Promise<void> {
    return this.cancel(() => true);
  }

  private async start(options: LaunchOptions): Promise<Launch> {
    const launch = await new Launch(this.steered, options).start();
    launch.process.stopOn(this.steered.context.workspace.signal);
    return launch;
  }

  private async cancel(isUnwanted: (launch: Launch, index: number) => boolean): Promise<void> {
    const unwanted = [...this.paused].filter(([index, launch]) => isUnwanted(launch, index));
    for (const [index] of unwanted) this.paused.delete(index);
    await Promise.all(unwanted.map(([, launch]) => launch.cancel()));
  }
}
