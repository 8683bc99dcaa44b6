import { resolve } from 'node:path';
import { no } from '../../model/answer.js';
import type { CucumberSuite } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import type { Outcome } from '../../model/tests.js';
import type { Project } from '../../project/load.js';
import { reliance } from '../../store/holding.js';
import type { HostSetup } from '../../suite/cucumber/protocol.js';
import { openResults, type ResultsWriter } from '../../suite/machines/results.js';
import { isOpen, requireVariables, stepsOf } from '../gate.js';
import { masked } from '../masking.js';
import type { TestOptions } from '../options.js';
import type { Command, Run } from '../perform.js';
import type { Session } from '../session.js';
import { needsOf } from './needs.js';
import { Planner, type Pick, type SuitePlan } from './plan.js';
import { parseRequest, type TestRequest } from './request.js';
import {
  machineName,
  outcomesOf,
  resultOf,
  runSuite,
  workersFor,
  type Stage,
} from './suite-run.js';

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
      request = parseRequest(options);
      if (options.results === undefined || options.dryRun) return;
      const folder = resolve(options.cwd ?? '.', options.results);
      results = openResults(folder, {
        shard: request.shard,
        machine: machineName(request),
        queue: options.queue === true,
      });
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
      const project = await session.load({ warm: !options.dryRun, setupOf });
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

/** Runs the gate and fixes the plan. Undefined if no test may start. */
async function passGate(
  run: Run,
  project: Project,
  planner: Planner,
  request: TestRequest,
): Promise<Stage | undefined> {
  const { session, result } = run;
  const { graph } = project;
  const { dryRun, receipt, partial } = request.options;
  if (project.suites.length === 0 && graph.assurances.length === 0) {
    throw new Failure(
      'usage',
      `No suites and no assurances are defined in ${session.settings.root}.`,
      { hint: 'Run `assure init`.' },
    );
  }
  if (graph.assurances.length === 0)
    session.tell('info', 'No assurances are defined, so the tests run with no gate.');
  const needed = graph.plan(needsOf(planner.plans, graph).all);
  if (dryRun) {
    const suites = planner.plans.map(({ suite, mine }) => ({
      name: suite.name,
      tests: mine.map(({ id, name }) => ({ id, name })),
    }));
    result.plan = { steps: stepsOf(needed, session), suites };
    return undefined;
  }
  const [first] = planner.plans;
  const features = needed.filter(
    (node) => node.kind === 'assurance' && node.check.kind === 'feature',
  );
  if (first)
    session.cucumber
      .get(first.suite.name)
      ?.standby.expect(features.length + Math.min(first.mine.length, workersFor(first, request)));
  const vouched =
    receipt === undefined
      ? undefined
      : (await import('../receipt.js')).readReceipt(session, receipt, graph);
  const stage = { ...run, request, graph, ...(await session.openGate(project, { vouched })) };
  const { gate } = stage;
  const mayStart = (): boolean =>
    partial ? !gate.firstFailing(needsOf(planner.plans, graph).vital) : isOpen(gate);
  const steps = [
    () => gate.ensure(needed.map(({ name }) => name)),
    async () => {
      if (isOpen(gate)) requireVariables(session, gate, graph);
      await planner.fix();
      // A scenario that the gate generated may need more.
      await gate.ensure(needsOf(planner.plans, graph).all);
    },
    () => rely(stage),
  ];
  try {
    for (const step of steps) {
      await step();
      if (mayStart()) continue;
      result.suites = planner.plans.map((plan) => resultOf(plan, 'blocked'));
      return undefined;
    }
    return stage;
  } finally {
    for (const { history, mine, listing } of planner.plans) history.promise(mine, listing.tests);
  }
}

/** Makes other runs' disruptive fixers wait until this run is over. */
async function rely({ session, gate, graph, context }: Stage): Promise<void> {
  const ran = new Set(gate.assurances.map(({ name }) => name));
  const names = graph.assurances
    .filter(({ name, disruptive }) => disruptive && ran.has(name))
    .map(({ name }) => name);
  if (names.length === 0) return;
  let waited = false;
  const onWait = (holders: string): void => {
    waited = true;
    session.tell('info', `The suite waits for ${holders}`);
  };
  const claim = { purpose: 'a running suite', shares: names.map(reliance) };
  const hold = await context.store.acquire(claim, { signal: session.workspace.signal, onWait });
  session.defer(() => hold.release());
  session.endWith(hold.lost);
  if (!waited) return;
  for (const { name, message } of await gate.drift())
    gate.revoke(name, no(`${message}\nIt held until another run's disruptive fixer ran.`));
}

async function runSuites(planner: Planner, stage: Stage): Promise<void> {
  const { result, gate, session } = stage;
  const { allowEmpty, bail, recheck = 'on-failure' } = stage.request.options;
  const hasTests = ({ planned }: SuitePlan): boolean => planned.length > 0;
  if (!planner.plans.some(hasTests) && !allowEmpty) {
    const message = planner.narrowed
      ? 'There were no tests: the selection matches none.'
      : 'There were no tests.';
    result.error = {
      message,
      hint:
        planner.plans.length === 0
          ? 'Add features/, or "suites" to the config.'
          : 'Pass --allow-empty if that is as it should be.',
    };
  }
  let stopped: string | undefined;
  for (const plan of planner.plans) {
    if (session.workspace.signal.aborted) stopped = 'the run was interrupted';
    if (!hasTests(plan)) {
      // Beside suites that have tests, an empty one is most likely a mistyped pattern.
      const fails = result.error ?? (!planner.narrowed && !allowEmpty);
      if (fails)
        result.suites.push(
          resultOf(
            plan,
            'failed',
            result.error ? [] : ['It has no tests. Pass --allow-empty if that is as it should be.'],
          ),
        );
    } else if (stopped) {
      plan.outcomes = outcomesOf(plan.mine, new Map(), stopped);
      result.suites.push(resultOf(plan, 'not-run'));
    } else {
      const { status, errors, tests } = await runSuite(plan, stage);
      const failed = errors.length > 0 || tests.some((test) => test.status === 'failed');
      const due = recheck === 'always' || (recheck === 'on-failure' && failed);
      if (due && !session.workspace.signal.aborted) result.drift.push(...(await gate.drift()));
      if (result.drift[0]) stopped = `${result.drift[0].name} no longer holds`;
      else if (bail && status === 'failed')
        stopped = `--bail stopped the run at the suite ${plan.suite.name}`;
    }
  }
}
