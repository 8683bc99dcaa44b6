import { stripVTControlCharacters } from 'node:util';
import { formatDuration } from '../../model/duration.js';
import type { TestResult } from '../../model/results.js';
import type { PlannedTest } from '../../model/tests.js';
import { passes } from '../../model/verdict.js';
import { claimsAnything } from '../../suite/claims.js';
import { groupTests } from '../../suite/groups.js';
import { unstarted, type TestReport } from '../../suite/outcomes.js';
import { sharesOf } from '../../suite/shards.js';
import type { SuiteRun } from '../../suite/suite-run.js';
import type { Supervisor } from '../../suite/supervise.js';
import { withoutForeignFrames } from '../../system/logs/stack.js';
import { describeEnding, succeeded, type Ending } from '../../system/process/ending.js';
import { TestClaims } from './claims.js';
import { Collector, worstOf } from './collector.js';
import type { Launch } from './launch.js';
import type { LaunchOptions } from './settings.js';
import type { SteeredSuite } from './suite.js';
import { keepPart } from './parts.js';
import type { ListedItem, RunnerSettings } from './protocol.js';
import { differenceOf } from './split-proof.js';

export interface SteeredRunOptions {
  run: SuiteRun;
  supervisor: Supervisor;
  /** By the id of their test. */
  items: Map<string, ListedItem>;
  picks: RunnerSettings['picks'];
  whyNoClaims?: string;
  /** The start that listed the tests, if it is still waiting. Otherwise one that has not begun. */
  launch(options: Pick<LaunchOptions, 'index' | 'chosen' | 'isRerun'>): Launch;
}

/** Runs a suite's tests: in one start of its runner for each shard, unless they come in batches. */
export class SteeredRun {
  /** In the order in which they began. */
  readonly launches: Launch[] = [];
  /** What a start took besides its tests. */
  startUpMs?: number;
  readonly attemptKeys = new Map<string, string[]>();
  private readonly extraById = new Map<string, TestResult>();
  private readonly claims: TestClaims;

  constructor(
    private readonly steered: SteeredSuite,
    private readonly options: SteeredRunOptions,
  ) {
    const why =
      steered.adapter.whyUnclaimed ?? `${steered.title} ran none of assure's hooks for it.`;
    this.claims = new TestClaims(options.supervisor, why);
  }

  /** Every start runs the set-up projects, which count once, at their worst. */
  get extra(): TestResult[] {
    return [...this.extraById.values()];
  }

  async runToEnd(): Promise<void> {
    const { run, supervisor } = this.options;
    const { shards } = run.sharding;
    // From a queue, each shard takes batches as a machine would.
    const pull = async (index: number): Promise<void> => {
      for (let tests; (tests = await supervisor.next());)
        await this.runShare(await this.withoutUnclaimable(tests), index);
    };
    const work = Array.isArray(run.work)
      ? sharesOf(
          await this.withoutUnclaimable((await supervisor.next()) ?? []),
          shards.length,
          run.estimate,
        ).map((share, index) => this.runShare(share, index))
      : shards.map((_, index) => pull(index));
    await Promise.all(work.map((one) => one.catch((error: unknown) => supervisor.fail(error))));
  }

  private async runShare(tests: PlannedTest[], index: number): Promise<void> {
    const { run, supervisor } = this.options;
    // A runner does not wait between tests, so a check after each needs a start for each.
    const rounds = run.afterBatch
      ? groupTests(tests.map((test) => ({ ...test, together: undefined })))
      : [tests];
    for (const round of rounds)
      await supervisor.asOneStep(() => this.runWithRetries(round, index), round);
  }

  private async withoutUnclaimable(tests: PlannedTest[]): Promise<PlannedTest[]> {
    const { whyNoClaims, supervisor } = this.options;
    if (!whyNoClaims) return tests;
    for (const { id } of tests.filter(claimsAnything))
      await supervisor.end(id, unstarted('failed', `Its tags cannot be honoured: ${whyNoClaims}`));
    return tests.filter((test) => !claimsAnything(test));
  }

  private async runWithRetries(round: PlannedTest[], index: number): Promise<void> {
    const { supervisor } = this.options;
    const { adapter, context } = this.steered;
    const retries = adapter.lacksRetries ? (context.request.retry ?? 0) : 0;
    const earlier = new Map<PlannedTest, TestReport>();
    let tests = round;
    for (let attempt = 0; tests.length > 0 && !supervisor.halted.aborted; attempt++) {
      const failed: PlannedTest[] = [];
      const endings: Promise<void>[] = [];
      await this.runOnce(tests, { index, isRerun: attempt > 0 }, (test, latest) => {
        const report = afterRetry(earlier.get(test), latest);
        earlier.set(test, report);
        if (report.status === 'failed' && attempt < retries) failed.push(test);
        else endings.push(supervisor.end(test.id, report));
      });
      await Promise.all(endings);
      tests = failed;
    }
  }

  private async runOnce(
    tests: PlannedTest[],
    { index, isRerun }: { index: number; isRerun: boolean },
    onEnd: (test: PlannedTest, report: TestReport) => void,
  ): Promise<void> {
    const { steered, claims } = this;
    const { run, supervisor, items, picks } = this.options;
    const { workspace, request } = steered.context;
    const chosen = tests.map((test): [PlannedTest, ListedItem] => [
      test,
      items.get(test.id) as ListedItem,
    ]);
    const own = chosen.map(([, item]) => item);
    const refs = new Set(own.map(({ ref }) => ref));
    const launch = this.options.launch({
      index,
      chosen: { items: own, isAll: own.length === items.size },
      isRerun,
    });
    const { shards, workers = 1 } = run.sharding;
    const others = run.tests
      .map(({ id }) => (items.get(id) as ListedItem).ref)
      .filter((ref) => !refs.has(ref));
    const collector = new Collector(chosen, {
      root: workspace.root,
      masker: workspace.masker,
      settings: { ...launch.settings, picks },
      sandbox: launch.shard.sandbox,
      firstWorker: index * workers,
      // A runner that is given its files by name runs no other, though one may declare tests for them.
      others: new Set(shards.length > 1 && !steered.adapter.listFiles ? others : []),
      supervisor,
      claims,
      tell: (level, text) => workspace.emit({ type: 'notice', level, text }),
      onEnd,
    });
    // A runner that chooses by its command line lists only its own share.
    const listsAll = launch.settings.canPause && !own.some(({ test }) => test?.needsOwnStart);
    // A runner's keys are unique only within one start.
    const start = this.launches.length;
    const unique = (key: string): string => `${start} ${key}`;
    launch.release({
      refs: [...refs],
      others,
      env: run.workerEnv(index),
      results: collector.calls,
      scopeCalls: (gone) => {
        const calls = run.scopeCalls(index, gone);
        return {
          ...calls,
          beginTest: (test) => calls.beginTest({ ...test, key: test.key && unique(test.key) }),
        };
      },
      vet: (listed) =>
        shards.length > 1 && listsAll
          ? differenceOf(listed, [...items.values()], { index, root: workspace.root })
          : undefined,
    });
    const listedMs = launch.process ? launch.listedMs : 0;
    const released = performance.now();
    this.launches.push(launch);
    if (!launch.process) (await launch.start()).process.stopOn(workspace.signal);
    const ending = await this.outcomeOf(launch, collector);
    if (launch.isDone && collector.span) {
      const ownMs =
        listedMs + performance.now() - released - (collector.span.to - collector.span.from);
      this.startUpMs = Math.min(this.startUpMs ?? Infinity, ownMs);
    }
    const { partFolder: folder } = launch.settings;
    if (folder && request.rawReportFile && steered.adapter.keepPart) {
      steered.adapter.keepPart(request.rawReportFile, folder);
    } else if (folder && request.rawReportFile) {
      const { from, facts } = launch.arrival ?? {};
      const { args, cwd } = from ?? { args: launch.settings.args, cwd: steered.suite.cwd };
      const { defersThresholds } = facts ?? {};
      await keepPart(request.rawReportFile, {
        folder,
        args,
        cwd,
        defersThresholds,
        steered,
        tests,
      });
    }
    for (const [id, keys] of collector.attemptKeys)
      this.attemptKeys.set(id, [...(this.attemptKeys.get(id) ?? []), ...keys.map(unique)]);
    for (const result of collector.extra) {
      const earlier = this.extraById.get(result.id);
      if (!earlier || worstOf([earlier, result]).status !== earlier.status)
        this.extraById.set(result.id, result);
    }
    this.conclude(launch, ending, collector);
  }

  /** Waits for the runner's end, and brings that about if the suite halts or hangs. */
  private async outcomeOf(launch: Launch, collector: Collector): Promise<Ending> {
    const { halted } = this.options.supervisor;
    const { suite, context, adapter } = this.steered;
    // Stop the runner on a halt, unless it stops anyway: by its own --bail, or by the run's Ctrl-C.
    const stop = new AbortController();
    const onHalt = (): void => {
      const bails =
        context.request.bail &&
        !adapter.lacksBail &&
        collector.hasFailure &&
        /^--bail/.test(String(halted.reason));
      if (!bails && !context.workspace.signal.aborted) stop.abort();
    };
    halted.addEventListener('abort', onHalt);
    if (halted.aborted) onHalt();
    launch.process.stopOn(stop.signal);
    const afterMs = suite.timeoutMs;
    const timer =
      afterMs === undefined
        ? undefined
        : setTimeout(() => {
            if (this.claims.waiting > 0) timer?.refresh();
            else launch.process.kill({ kind: 'timed-out', afterMs });
          }, afterMs);
    launch.onActivity = () => timer?.refresh();
    return launch.ended.finally(() => {
      clearTimeout(timer);
      halted.removeEventListener('abort', onHalt);
    });
  }

  /** Whatever its tests say, a runner that exits non-zero, or before its end, has failed. */
  private conclude(launch: Launch, ending: Ending, collector: Collector): void {
    const { supervisor } = this.options;
    const { title } = this.steered;
    if (supervisor.halted.aborted) {
      if (launch.problems.length > 0) supervisor.blame(failureOf(launch, ending, this.steered));
      return collector.endTheRest(String(supervisor.halted.reason), { blames: 'none' });
    }
    for (const file of collector.trespasses)
      supervisor.blame(`${title} ran tests of ${file} on two shards, so the split is not sound.`);
    const hasErred = !succeeded(ending) || launch.problems.length > 0;
    if (!launch.isDone) {
      const how =
        ending.kind === 'timed-out'
          ? `was ended after ${formatDuration(ending.afterMs)} in which no test began or ended`
          : describeEnding(ending);
      collector.endTheRest(`${title} ${how} before this had finished`, { blames: 'started' });
    } else if (hasErred) {
      collector.endTheRest(`${title} stopped before this had finished`, { blames: 'started' });
    } else {
      collector.endTheRest(`${title} gave no result for it`, { blames: 'all' });
    }
    for (const { name, message = '' } of collector.extra.filter((test) => test.status === 'failed'))
      supervisor.blame(`"${name}" failed, which the tests depend on: ${message.split('\n')[0]}`);
    const isUnexplained = !collector.hasFailure && (hasErred || !launch.isDone);
    if (isUnexplained || launch.problems.length > 0)
      supervisor.blame(failureOf(launch, ending, this.steered));
  }
}

/** Why a runner failed, when no test says so. */
export function failureOf(
  launch: Launch,
  ending: Ending,
  { title, adapter, suite }: SteeredSuite,
): string {
  const { command } = suite.config;
  const early = launch.isDone || !succeeded(ending) ? '' : ' before it had finished';
  const tail = withoutForeignFrames(launch.process.log.tail(Infinity)).filter(Boolean).slice(-10);
  const problems = stripVTControlCharacters([...new Set(launch.problems)].join('\n'));
  const lead =
    command === undefined
      ? `${title} ${describeEnding(ending)}${early}.`
      : launch.arrival
        ? `\`${command}\` ${describeEnding(ending)}${early}.`
        : `\`${command}\` ${describeEnding(ending)}, and ${title} never reported in. The command must start ${title}'s own command on this machine. If it cannot, leave out "runner".`;
  const lines = problems ? withoutForeignFrames(problems.split('\n')) : [lead, ...tail];
  const message = lines.join('\n');
  return adapter.explain?.(message) ?? message;
}

/** A file's report after it has run again: a test that failed before and passes now is flaky. */
function afterRetry(earlier: TestReport | undefined, latest: TestReport): TestReport {
  if (!earlier?.cases || !latest.cases) return latest;
  const before = new Map(earlier.cases.map((result) => [result.id, result]));
  const cases = latest.cases.map((result): TestResult => {
    const first = before.get(result.id);
    if (!first || first.status === 'passed' || first.status === 'skipped') return result;
    const attempts = first.attempts + 1;
    return passes(result)
      ? { ...result, attempts, status: 'flaky', message: first.message }
      : { ...result, attempts };
  });
  // The failure of a file as a whole, such as a crash, has no test to be the retry of.
  const ids = new Set(cases.map(({ id }) => id));
  for (const first of cases.every(passes) ? earlier.cases : []) {
    if (first.status === 'failed' && !ids.has(first.id))
      cases.push({ ...first, status: 'flaky', attempts: first.attempts + 1 });
  }
  return { ...latest, ...worstOf(cases), cases };
}
