import type { DriftResult, RunError, SuiteResult } from '../../model/results.js';
import type { Outcome } from '../../model/tests.js';
import type { Trends } from '../../model/trends.js';
import { whereDataIs } from '../../nodes/database/where-data-is.js';
import { runnerOf, runners } from '../../runners/index.js';
import { outcomesFor } from '../../suite/outcomes.js';
import { matchesUntagged } from '../../suite/select.js';
import { runTurn, turnsOf } from './concurrent.js';
import type { GatedTestRun } from './gated-run.js';
import type { Plan, SuitePlan } from './suite-plan.js';
import { isNarrowed, type TestRequest } from './request.js';
import { notStarted, runSuite } from './run-suite.js';

export interface RanSuites {
  suites: SuiteResult[];
  /** This machine's, by suite. */
  outcomes: Map<string, Outcome[]>;
  drift: DriftResult[];
  oftenFlaky: Trends['oftenFlaky'];
  error?: RunError;
  /** What kept assure from going on. The suites until then are in the other fields. */
  thrown?: unknown;
}

/** Runs the suites in the order written, and looks for drift after each turn. */
export async function runSuites(run: GatedTestRun, plan: Plan): Promise<RanSuites> {
  const { session, request } = run;
  const error = lackOfTests(plan, request);
  const ran: Omit<RanSuites, 'suites'> = { outcomes: new Map(), drift: [], oftenFlaky: [], error };
  const results = new Map<SuitePlan, SuiteResult[]>();
  const finished: SuiteResult[] = [];
  let stopped: string | undefined;

  const resultsOf = async (suite: SuitePlan): Promise<SuiteResult[]> => {
    const { name } = suite.suite;
    if (session.workspace.signal.aborted) stopped = 'the run was interrupted';
    if (suite.listing.failure) {
      const problems = await run.shards.of(suite).close(true);
      return [notStarted(suite, 'failed', { errors: [suite.listing.failure, ...problems] })];
    }
    if (suite.planned.length === 0) return resultOfEmpty(suite, request, error !== undefined);
    if (stopped) {
      const outcomes = outcomesFor(suite.mine, new Map(), stopped);
      ran.outcomes.set(name, outcomes);
      return [notStarted(suite, 'not-run', { outcomes })];
    }
    const { result, outcomes, drift, thrown } = await runSuite(run, suite);
    finished.push(result);
    ran.outcomes.set(name, outcomes);
    ran.oftenFlaky.push(...suite.history.oftenFlaky(outcomes));
    ran.drift.push(...drift);
    ran.thrown ??= thrown;
    if (thrown) stopped = `the suite ${name} could not go on`;
    else if (request.options.bail && result.status === 'failed')
      stopped ??= `--bail stopped the run at the suite ${name}`;
    return [result];
  };

  try {
    for (const turn of turnsOf(plan, run)) {
      await runTurn(run, turn, async (suite) => void results.set(suite, await resultsOf(suite)));
      if (ran.thrown) break;
      ran.drift.push(...(await driftAfter(finished.splice(0), run)));
      if (ran.drift[0]) stopped = `${ran.drift[0].name} no longer holds`;
    }
    if (!error && !ran.thrown) tellOfSuitesLeftOut(run, plan);
  } catch (thrown) {
    ran.thrown = thrown;
  }
  const suites = plan.flatMap((suite) => results.get(suite) ?? []);
  if (suites.some(({ status }) => status === 'failed') && !request.options.stop)
    for (const text of whereDataIs(run.gate.holding)) session.tell('info', text);
  return { ...ran, suites };
}

/** Names the suites that a selection left out, but for `--suite`: a green run would seem to cover them. */
function tellOfSuitesLeftOut({ session, request, project }: GatedTestRun, plan: Plan): void {
  const { suites: named, selection, options, filter } = request;
  // Watch mode narrows every run but the first.
  if (filter || !isNarrowed(request)) return;
  for (const suite of project.suites) {
    const ran = plan.some(
      (one) => one.suite === suite && (one.planned.length > 0 || one.listing.failure),
    );
    if (ran || (named.length > 0 && !named.includes(suite.name))) continue;
    const { selectsBy = [], title } = runnerOf(suite);
    const lead = `Suite "${suite.name}" was not run, because`;
    const hasNoPaths = selection.paths.length === 0;
    if (hasNoPaths && selection.names.length > 0 && !selectsBy.includes('name'))
      session.tell('warning', `${lead} --name cannot select the tests of a ${title} suite.`);
    else if (hasNoPaths && !selectsBy.includes('tags') && !matchesUntagged(selection.tags))
      session.tell('info', `${lead} the tests of a ${title} suite have no tags.`);
    else if (options.failed && Object.values(selection).flat().length === 0)
      session.tell('info', `${lead} none of its tests has a failure on record.`);
    else session.tell('info', `${lead} the selection matches none of its tests.`);
  }
}

function lackOfTests(plan: Plan, request: TestRequest): RunError | undefined {
  if (
    request.options.allowEmpty ||
    plan.some(({ planned, listing }) => planned.length > 0 || listing.failure)
  )
    return undefined;
  const folders = runners.flatMap(({ convention }) =>
    convention ? `${convention.folder}/, ` : [],
  );
  return {
    message: `There were no tests${isNarrowed(request) ? ': the selection matches none' : ''}.`,
    hint:
      plan.length === 0
        ? `Add ${folders.join('')}or "suites" to the config.`
        : 'Pass --allow-empty if that is as it should be.',
  };
}

/** Beside suites that have tests, an empty one is most likely a mistyped pattern. */
function resultOfEmpty(suite: SuitePlan, request: TestRequest, allEmpty: boolean): SuiteResult[] {
  if (allEmpty) return [notStarted(suite, 'failed')];
  if (isNarrowed(request) || request.options.allowEmpty) return [];
  const errors = ['It has no tests. Pass --allow-empty if that is as it should be.'];
  return [notStarted(suite, 'failed', { errors })];
}

async function driftAfter(
  results: SuiteResult[],
  { gate, request, session }: GatedTestRun,
): Promise<DriftResult[]> {
  const { recheck = 'on-failure' } = request.options;
  const failed = results.some(
    ({ errors, tests }) => errors.length > 0 || tests.some((test) => test.status === 'failed'),
  );
  const due = (recheck === 'always' && results.length > 0) || (recheck === 'on-failure' && failed);
  return due && !session.workspace.signal.aborted ? gate.drift() : [];
}
