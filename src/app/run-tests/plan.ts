import { availableParallelism } from 'node:os';
import type { Suite } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import type { Durations, Outcome, PlannedTest } from '../../model/tests.js';
import { didYouMean } from '../../model/words.js';
import type { Project } from '../../project/load.js';
import { SuiteHistory } from '../../suite/history.js';
import { shardOf } from '../../suite/machines/shard.js';
import type { Listing, Runner } from '../../suite/runner.js';
import { selectTests, withWholeGroups } from '../../suite/select.js';
import { validateTests } from '../../suite/validate.js';
import type { Session } from '../session.js';
import type { TestRequest } from './request.js';

export interface SuitePlan {
  suite: Suite;
  runner: Runner;
  history: SuiteHistory;
  /** From `--timings`: the same on every machine. */
  timings: Durations;
  listing: Listing;
  /** What the whole run is to do, on all its machines. */
  planned: PlannedTest[];
  /** This machine's share of it. */
  mine: PlannedTest[];
  outcomes: Outcome[];
}

/** Narrows a run further than its command line does. */
export type Pick = (suite: string, test: PlannedTest) => boolean;

/** Decides which tests of which suites run: once before the gate, and for good after it. */
export class Planner {
  plans: SuitePlan[] = [];

  constructor(
    private readonly session: Session,
    private readonly project: Project,
    private readonly request: TestRequest,
    private readonly pick?: Pick,
  ) {}

  /** Whether the user asked for less than everything, so that a suite may rightly have nothing to do. */
  get narrowed(): boolean {
    const { selection, options } = this.request;
    return (
      Object.values(selection).flat().length > 0 ||
      options.failed === true ||
      this.pick !== undefined
    );
  }

  get unmatchedPaths(): string[] {
    const matched = new Set(this.plans.flatMap(({ listing }) => listing.matchedPaths));
    return this.request.selection.paths
      .map(({ typed }) => typed)
      .filter((typed) => !matched.has(typed));
  }

  /** Reads Gherkin and file names only. */
  async draft(): Promise<void> {
    const { session, request } = this;
    const timings =
      request.options.timings === undefined
        ? undefined
        : await this.readTimings(request.options.timings);
    for (const suite of this.chosenSuites()) {
      const runner = await this.runnerFor(suite);
      const history = new SuiteHistory(session.workspace.state, suite.name);
      const known = timings?.get(suite.name) ?? new Map<string, number>();
      this.plans.push({
        suite,
        runner,
        history,
        timings: known,
        listing: await runner.list(),
        planned: [],
        mine: [],
        outcomes: [],
      });
    }
    this.select();
    // What a path names is known already, so the other suites and their needs can be left out.
    if (request.selection.paths.length > 0 && this.unmatchedPaths.length === 0) {
      this.plans = this.plans.filter(({ listing }) => listing.matchedPaths.length > 0);
    }
  }

  private adviceOn(unmatched: string): string | undefined {
    if (/:\d+$/.test(unmatched))
      return 'The line must be that of a Scenario, or of a row of Examples.';
    const whole = this.plans.find(
      ({ suite }) => suite.runner === 'command' && suite.files.length === 0,
    );
    return (
      whole &&
      `The suite "${whole.suite.name}" has no {files}, so its runner picks them. Give the path after --.`
    );
  }

  /** The gate may have built or generated tests, so they are listed again. */
  async fix(): Promise<void> {
    for (const plan of this.plans)
      plan.listing = await plan.runner.open(this.session.environment.variables);
    const [unmatched] = this.unmatchedPaths;
    if (unmatched !== undefined) {
      const hint = this.adviceOn(unmatched);
      throw new Failure('usage', `"${unmatched}" matches no test.`, { hint });
    }
    if (!this.select() && this.request.options.failed) {
      this.session.tell('info', 'No failure is on record, so every test runs.');
    }
  }

  /** Returns whether `--failed` narrowed the plans. */
  private select(): boolean {
    const { shard, options } = this.request;
    const owed = new Map(
      options.failed
        ? this.plans.map((plan) => [plan, withWholeGroups(plan.listing.tests, plan.history.owed())])
        : [],
    );
    const choose = (onlyOwed: boolean): void => {
      for (const plan of this.plans) {
        const wanted = (test: PlannedTest): boolean =>
          (!onlyOwed || owed.get(plan)?.has(test) === true) &&
          (this.pick?.(plan.suite.name, test) ?? true);
        plan.planned = selectTests(plan.listing, wanted);
        plan.mine = shard ? shardOf(plan.planned, shard, plan.timings) : plan.planned;
      }
    };
    for (const { listing } of this.plans)
      validateTests(relevant(listing), this.project.graph, this.session.settings.pools);
    if (options.failed) choose(true);
    const narrowed =
      options.failed === true && this.plans.some(({ planned }) => planned.length > 0);
    if (!narrowed) choose(false);
    return narrowed;
  }

  private chosenSuites(): Suite[] {
    const { suites } = this.project;
    const names = suites.map(({ name }) => name);
    const unknown = this.request.suites.find((name) => !names.includes(name));
    if (unknown !== undefined) {
      throw new Failure('usage', `There is no suite "${unknown}".${didYouMean(unknown, names)}`, {
        hint: names.length > 0 ? `The suites are: ${names.join(', ')}` : undefined,
      });
    }
    const chosen = suites.filter(
      ({ name }) => this.request.suites.length === 0 || this.request.suites.includes(name),
    );
    const { cucumberArgs, selection } = this.request;
    const [flag] = [
      ...cucumberArgs,
      ...(selection.tags.length > 0 ? ['--tags'] : []),
      ...(selection.names.length > 0 ? ['--name'] : []),
    ];
    if (flag === undefined || chosen.some(({ runner }) => runner === 'cucumber')) return chosen;
    throw new Failure('usage', `${flag} is for Cucumber, and this run has no Cucumber suite.`, {
      hint: "Give your runner's own flags after --.",
    });
  }

  private async runnerFor(suite: Suite): Promise<Runner> {
    if (suite.runner === 'cucumber') return this.session.runnerOf(suite.name);
    const { options, selection, shard } = this.request;
    const { commandRunner } = await import('../../runners/command/driver.js');
    // Machines must agree on the parts, so across several their cores have no say.
    const spread = shard !== undefined || options.queue === true;
    const splits = spread
      ? (shard?.total ?? 1) * (suite.workers ?? (shard ? 1 : 8))
      : (options.workers ?? suite.workers ?? availableParallelism());
    const runner = commandRunner(suite, {
      workspace: this.session.workspace,
      selection,
      args: options.args ?? [],
      splits,
      retry: options.retry ?? suite.retry ?? 0,
    });
    this.session.defer(() => runner.close());
    return runner;
  }

  private async readTimings(file: string): Promise<Map<string, Durations>> {
    const { readTimings } = await import('../../suite/machines/timings.js');
    return readTimings(this.session.pathOf(file), (text) => this.session.tell('warning', text));
  }
}

/** A scenario that Cucumber's configuration leaves out, as work in progress, may have unfinished tags. */
function relevant({ tests, excluded }: Listing): PlannedTest[] {
  const out = new Set(excluded);
  return tests.filter(({ id, triggers }) => !out.has(id) || triggers.length > 0);
}
