import { resolve } from 'node:path';
import { workerVariables } from '../../variables/worker-number.js';
import type { Variables } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import type { Batch, Durations, Outcome, PlannedTest } from '../../model/tests.js';
import { estimator } from '../../suite/estimate.js';
import { groupTests } from '../../suite/groups.js';
import { pendingListing, type Listing } from '../../suite/listing.js';
import { balance } from '../../suite/machines/balance.js';
import type { Driver } from '../../suite/runner.js';
import type { SuiteExecution, SuiteRun } from '../../suite/suite-run.js';
import { supervise } from '../../suite/supervise.js';
import { Launch, settingsOf, type RunnerListing } from './launch.js';
import { listingOf } from './listing.js';
import type { SteeredSuite } from './suite.js';
import { patternsOf } from './patterns.js';
import type { ListedItem, RunnerSettings } from './protocol.js';
import { failureOf, SteeredRun } from './steered-run.js';
import { picksFor } from './wanted.js';

/** Each batch of a queue costs a start of the runner, with its global set-up. */
const mostBatches = 32;

export class SteeredDriver implements Driver {
  readonly printsItself = true;
  private readonly filters: Pick<RunnerSettings, 'patterns' | 'picks'>;
  private hasExtra = false;
  private launch?: Launch;
  private listed?: RunnerListing;
  private items = new Map<string, ListedItem>();
  private env: Variables = {};

  constructor(private readonly steered: SteeredSuite) {
    const { selection } = steered.context.request;
    this.filters = { patterns: patternsOf(selection), picks: picksFor(steered) };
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

  async listAfterGate(env: Variables, runsNext: boolean = false): Promise<Listing> {
    const { context, adapter, installed, suite, title } = this.steered;
    const { workspace, request } = context;
    // The start that lists can go on to run the tests, which saves loading them twice.
    const listOnly = !runsNext || adapter.canPause?.(installed) === false;
    this.env = { ...workerVariables(0), ...env };
    const options = { env: this.env, ...this.filters, listOnly };
    const settings = settingsOf(this.steered, options);
    this.listed = settings.isWrapped ? undefined : adapter.listFiles?.(suite, settings);
    if (!this.listed) {
      const launch = (this.launch = await new Launch(this.steered, options).start());
      launch.process.stopOn(workspace.signal);
      this.listed = await launch.listed;
      const isOver = listOnly || !this.listed?.items.length;
      if (isOver) await this.close();
      workspace.signal.throwIfAborted();
      if (!this.listed || (isOver && launch.problems.length > 0)) {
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
    });
    this.items = items;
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
    const { steered, items, env, listed } = this;
    let steeredRun: SteeredRun | undefined;
    const execution = await supervise(run, (supervisor) => {
      steeredRun = new SteeredRun(steered, {
        run,
        supervisor,
        items,
        whyNoClaims: listed?.facts.whyNoClaims,
        launch: (options) => {
          const paused = this.launch;
          this.launch = undefined;
          return paused ?? new Launch(steered, { env, ...this.filters, ...options });
        },
      });
      return steeredRun.runToEnd();
    });
    await this.close();
    this.hasExtra = Boolean(steeredRun?.extra.length);
    return { ...execution, extra: steeredRun?.extra };
  }

  /** A filter of the runner's own, or of ours, may leave every file without a test. */
  finish(outcomes: Outcome[]): Promise<string[]> {
    const { request } = this.steered.context;
    const isEmpty =
      !this.hasExtra && outcomes.length > 0 && outcomes.every(({ cases }) => cases?.length === 0);
    const mayBe = request.allowEmpty || request.split === 'shard' || request.split === 'queue';
    const error = 'It ran no test. Pass --allow-empty if that is as it should be.';
    return Promise.resolve(isEmpty && !mayBe ? [error] : []);
  }

  async close(): Promise<void> {
    const { launch } = this;
    this.launch = undefined;
    await launch?.cancel();
  }
}
