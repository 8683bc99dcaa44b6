import { Failure } from '../../model/failure.js';
import type { Outcome } from '../../model/tests.js';
import type { Project } from '../../project/load.js';
import type { ResultsWriter } from '../../suite/machines/results.js';
import { checkQueuePeers, checkQueueSettings } from '../../suite/queue/settings.js';
import { debuggingOf } from '../../system/debugging.js';
import type { TestOptions } from '../options.js';
import { findOrigin } from '../origin/find.js';
import type { Origin } from '../origin/origin.js';
import type { Command, CommandContext, CommandOutcome } from '../perform.js';
import type { Session } from '../session.js';
import type { TestRun } from './context.js';
import { dryRunPlan, passGate } from './pass-gate.js';
import { planBeforeGate } from './plan.js';
import type { Plan } from './suite-plan.js';
import { parseRequest, suiteRequestOf, type TestFilter, type TestRequest } from './request.js';
import { openResultsFile, writeResultsFile } from './results-file.js';
import { notStarted } from './run-suite.js';
import { runSuites } from './run-suites.js';

/** What the terminal and watch mode add to a run. */
export interface TestExtras {
  colour?: boolean;
  /** Our output is a person's terminal, which a runner may have for itself. */
  terminal?: boolean;
  filter?: TestFilter;
  /** Given the absolute paths of the files that the runners' own reporters write. */
  onOutputs?(paths: string[]): void;
  /** Called if the gate opened, once the suites have run. */
  onRan?(outcomes: ReadonlyMap<string, Outcome[]>): void;
}

interface TestsOutcome extends CommandOutcome {
  /** Set if the gate opened: the final plan, and each suite's outcomes on this machine. */
  ran?: { plan: Plan; outcomes: ReadonlyMap<string, Outcome[]> };
}

/** `assure test`: the gate, then the suites. */
export function testCommand(options: TestOptions, extras: TestExtras = {}): Command<TestsOutcome> {
  let results: ResultsWriter | undefined;
  let request: TestRequest;
  return {
    before() {
      // First, so that a rerun which is refused leaves no earlier green standing.
      results = openResultsFile(options);
      const { colour = false, terminal, filter } = extras;
      request = {
        ...parseRequest(options),
        colour,
        terminal,
        filter,
        results,
        watching: !!extras.onRan,
      };
    },
    run: (context) => runPhases(context, request, extras),
    after(result, session, outcome) {
      if (results) writeResultsFile(results, result, session, outcome?.ran, options.allowEmpty);
      return Promise.resolve();
    },
  };
}

async function runPhases(
  { session, loaded }: CommandContext,
  asked: TestRequest,
  extras: TestExtras,
): Promise<TestsOutcome> {
  const debugging = debuggingOf(asked.options, session.environment.variables);
  const request = { ...asked, debugging };
  checkQueue(session, request);
  const project = await loadProject(session, request);
  const run = { session, request, project };

  const draft = await planBeforeGate(run);
  extras.onOutputs?.(draft.flatMap(({ listing }) => listing.outputs ?? []));
  await loaded(draft.some(({ listing }) => listing.takesStdout));
  if (project.graph.assurances.length === 0)
    session.tell('info', 'No assurances are defined, so the tests run with no gate.');
  if (request.options.dryRun) return { plan: dryRunPlan(run, draft) };

  const origin = await originOf(run, draft);
  const { plan, isOpen, ...opened } = await passGate({ ...run, origin }, draft);
  if (opened.gate.changes > 0) await origin?.checkout.noteWritten(project.graph);
  if (!isOpen) return { suites: plan.map((suite) => notStarted(suite, 'blocked')) };

  const { outcomes, ...ran } = await runSuites({ ...run, origin, ...opened }, plan);
  // A suite that could not be listed says nothing of the tests that failed before.
  if (ran.thrown === undefined && !plan.some(({ listing }) => listing.failure))
    extras.onRan?.(outcomes);
  return { ...ran, ran: { plan, outcomes } };
}

/** Before the gate, so that a missing setting or package costs no fixer. */
function checkQueue(session: Session, { options }: TestRequest): void {
  if (!options.queue || options.dryRun) return;
  checkQueueSettings(session.environment.variables, options.runId);
  checkQueuePeers(session.settings.root);
}

/** Which commit and job this is. Only a run that deals with other machines needs to know. */
async function originOf(run: TestRun, draft: Plan): Promise<Origin | undefined> {
  const { receipt, results, queue } = run.request.options;
  if (receipt === undefined && results === undefined && !queue) return undefined;
  return findOrigin(run, draft);
}

async function loadProject(session: Session, request: TestRequest): Promise<Project> {
  const project = await session.load({
    requestFor: (suite) => suiteRequestOf(suite, request),
  });
  if (project.suites.length > 0 || project.graph.assurances.length > 0) return project;
  const message = `No suites and no assurances are defined in ${session.settings.root}.`;
  throw new Failure('usage', message, { hint: 'Run `assure init`.' });
}
