import { resolve } from 'node:path';
import type { CucumberSuite } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import type { Outcome } from '../../model/tests.js';
import type { HostSetup } from '../../runners/cucumber/protocol.js';
import { openResults, type ResultsWriter } from '../../suite/machines/results.js';
import { masked } from '../masking.js';
import type { TestOptions } from '../options.js';
import type { Command } from '../perform.js';
import type { Session } from '../session.js';
import { passGate } from './pass-gate.js';
import { Planner, type Pick, type SuitePlan } from './plan.js';
import { machineName, parseRequest, parseShard, type TestRequest } from './request.js';
import { runSuites } from './suites.js';

/** Formats for people, which can share standard output with our own lines. */
const forPeople = [
  'progress',
  'summary',
  'pretty',
  'usage',
  'snippets',
  '@cucumber/pretty-formatter',
];

/** What the terminal and watch mode add to a run. */
export interface Extras {
  colour?: boolean;
  pick?: Pick;
  /** Given the absolute paths of the files that the user's formatters write. */
  onOutputs?(paths: string[]): void;
  /** Called if the gate opened, once the suites have run. */
  onRan?(suites: { name: string; outcomes: Outcome[] }[]): void;
}

/** `assure test`: the gate, then the suites. */
export function testCommand(options: TestOptions, extras: Extras = {}): Command {
  let request: TestRequest;
  let results: ResultsWriter | undefined;
  let finalPlans: SuitePlan[] = [];
  return {
    before() {
      // First, so that a rerun which is refused leaves no earlier green standing.
      const shard = parseShard(options.shard);
      if (options.results !== undefined && !options.dryRun) {
        const folder = resolve(options.cwd ?? '.', options.results);
        results = openResults(folder, {
          shard,
          machine: machineName({ shard }),
          queue: options.queue === true,
        });
      }
      request = parseRequest(options);
    },
    async run(run) {
      const { session } = run;
      if (options.queue && !options.dryRun) {
        const queue = await import('../../suite/queue/settings.js');
        queue.checkQueueSettings(session.environment.variables, options.runId);
        queue.checkQueuePeers(session.settings.root);
      }
      const setupOf = (suite: CucumberSuite): Partial<HostSetup> =>
        cucumberSetup(suite, request, extras, results);
      const project = await session.load({ warm: options.dryRun ? 0 : 2, setupOf });
      if (project.suites.length === 0 && project.graph.assurances.length === 0) {
        const message = `No suites and no assurances are defined in ${session.settings.root}.`;
        throw new Failure('usage', message, { hint: 'Run `assure init`.' });
      }
      const planner = new Planner(session, project, request, extras.pick);
      await planner.draft();
      const surveys = await Promise.all(
        planner.plans.flatMap(({ suite }) => session.cucumber.get(suite.name)?.survey() ?? []),
      );
      extras.onOutputs?.(surveys.flatMap(({ outputs }) => outputs));
      await run.loaded(
        surveys.some(
          ({ stdoutFormat }) => stdoutFormat !== undefined && !forPeople.includes(stdoutFormat),
        ),
      );
      const stage = await passGate(run, project, planner, request);
      if (!stage) return;
      finalPlans = planner.plans;
      await runSuites(planner, stage);
      extras.onRan?.(finalPlans.map(({ suite, outcomes }) => ({ name: suite.name, outcomes })));
    },
    after(result, session) {
      if (!results) return;
      const suites = finalPlans.map(({ suite, planned, timings, outcomes }) => ({
        name: suite.name,
        planned,
        durations: timings,
        outcomes,
      }));
      const safe = (plans: typeof suites, { workspace }: Session): typeof suites =>
        plans.map((plan) => ({
          ...plan,
          planned: masked(plan.planned, workspace.masker),
          outcomes: masked(plan.outcomes, workspace.masker),
        }));
      results.write({
        result,
        project: session?.settings.project ?? '',
        masker: session?.workspace.masker,
        suites: session ? safe(suites, session) : [],
      });
    },
  };
}

function cucumberSetup(
  suite: CucumberSuite,
  request: TestRequest,
  extras: Extras,
  results?: ResultsWriter,
): Partial<HostSetup> {
  const { options, selection, suites, cucumberArgs } = request;
  if (suites.length > 0 && !suites.includes(suite.name)) return {};
  const retry = options.retry ?? suite.retry;
  return {
    args: [
      ...cucumberArgs,
      ...(retry === undefined ? [] : ['--retry', String(retry)]),
      ...(options.args ?? []),
    ],
    selection,
    messagesFile: results?.messagesFile(suite.name),
    colour: extras.colour ?? false,
    wantsStepFiles: extras.onRan !== undefined,
  };
}
