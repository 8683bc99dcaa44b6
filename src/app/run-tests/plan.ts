// Which tests of which suites run. That is decided once before the gate, and for good after it.
import { Failure } from '../../model/failure.js';
import type { Durations, PlannedTest } from '../../model/tests.js';
import { refuseUnmatchedFiles } from '../../suite/find-files.js';
import { SuiteHistory } from '../../suite/history.js';
import type { Listing } from '../../suite/listing.js';
import { shardOf } from '../../suite/machines/shard.js';
import { readTimings } from '../../suite/machines/timings.js';
import { selectTests, withWholeGroups } from '../../suite/select.js';
import { withFilesTogether } from '../../suite/together.js';
import { validateTests } from '../../suite/validate.js';
import { chooseSuites } from './choose-suites.js';
import { listInTurns } from './concurrent.js';
import type { TestRun } from './context.js';
import type { GatedTestRun } from './gated-run.js';
import { suiteRequestOf, type TestRequest } from './request.js';
import type { ListedTests, Plan, SuitePlan } from './suite-plan.js';

/** A first plan, which says what the gate must prepare. It loads none of the user's tests. */
export async function planBeforeGate(run: TestRun): Promise<Plan> {
  const { session, request, project } = run;
  const timings = timingsOf(run);
  const listed: ListedTests[] = [];
  for (const suite of chooseSuites(project.suites, request)) {
    const driver = await session.drivers.open(suite, {
      request: suiteRequestOf(suite, request),
      assuranceFiles: [],
      isOnlySuite: project.suites.every(
        (other) => other === suite || other.runner !== suite.runner,
      ),
    });
    listed.push({
      suite,
      driver,
      history: new SuiteHistory(session.workspace.state, suite.name),
      timings: timings.get(suite.name) ?? new Map<string, number>(),
      listing: await driver.list(),
    });
  }
  const { plan } = select(run, listed);
  // If every path is already found, the other suites and their needs can be left out.
  const allFound = request.selection.paths.length > 0 && !firstUnmatchedPath(listed, request);
  return allFound ? plan.filter(({ listing }) => listing.matchedPaths.length > 0) : plan;
}

/** The gate may have built or generated tests, so they are listed again. */
export async function planAfterGate(run: GatedTestRun, draft: Plan): Promise<Plan> {
  const { session, request } = run;
  for (const { suite } of draft) refuseUnmatchedFiles(suite);
  const listed = await listInTurns(run, draft, async (suite, runsNext): Promise<ListedTests> => {
    const listing = await run.shards.of(suite).list(runsNext);
    return { ...suite, listing: withFilesTogether(listing, suite.suite, session.workspace.root) };
  });
  const unmatched = firstUnmatchedPath(listed, request);
  if (unmatched !== undefined && !listed.some(({ listing }) => listing.failure)) {
    const hint = listed.map(({ driver }) => driver.adviceOnPath?.(unmatched)).find(Boolean);
    throw new Failure('usage', `"${unmatched}" matches no test.`, { hint });
  }
  const { plan, onlyFailed } = select(run, listed);
  if (request.options.failed && !onlyFailed)
    session.tell('info', 'No failure is on record, so every test runs.');
  return plan;
}

function select(
  { session, request, project }: TestRun,
  listed: ListedTests[],
): { plan: Plan; onlyFailed: boolean } {
  const { shard, options, filter } = request;
  for (const { listing } of listed)
    validateTests(relevant(listing), project.graph, session.settings.pools);
  const planOf = (suite: ListedTests, among?: Set<PlannedTest>): SuitePlan => {
    const planned = selectTests(
      suite.listing,
      (test) => (among?.has(test) ?? true) && (filter?.(suite.suite.name, test) ?? true),
    );
    return { ...suite, planned, mine: shard ? shardOf(planned, shard, suite.timings) : planned };
  };
  const failed = options.failed
    ? listed.map((suite) =>
        planOf(
          suite,
          withWholeGroups(suite.listing.tests, suite.history.unpassed(suite.listing.tests)),
        ),
      )
    : [];
  const onlyFailed = failed.some(({ planned }) => planned.length > 0);
  return { plan: onlyFailed ? failed : listed.map((suite) => planOf(suite)), onlyFailed };
}

function firstUnmatchedPath(listed: ListedTests[], { selection }: TestRequest): string | undefined {
  const matched = new Set(listed.flatMap(({ listing }) => listing.matchedPaths));
  return selection.paths.find(({ typed }) => !matched.has(typed))?.typed;
}

function timingsOf({ session, request }: TestRun): Map<string, Durations> {
  const file = request.options.timings;
  if (file === undefined) return new Map();
  return readTimings(session.pathOf(file), (text) => session.tell('warning', text));
}

/** A test that its runner's configuration leaves out, as work in progress, may have unfinished tags. */
function relevant({ tests, excluded }: Listing): PlannedTest[] {
  const out = new Set(excluded);
  return tests.filter(({ id, triggers }) => !out.has(id) || triggers.length > 0);
}
