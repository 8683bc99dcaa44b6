import { FileHashes } from '../fingerprint/file-hashes.js';
import { RunTimes } from '../fingerprint/run-times.js';
import { Copies } from '../gate/copies.js';
import { Gate } from '../gate/gate.js';
import type { DeclaredVariable, Task } from '../model/definitions.js';
import { formatPlace } from '../model/words.js';
import type { Rules, RunContext } from '../nodes/context.js';
import { createExecution } from '../nodes/registry.js';
import { stopOrphans } from '../nodes/service/orphans.js';
import type { ServiceRecord } from '../nodes/service/records.js';
import { stopUnlessUsed } from '../nodes/service/stop-started.js';
import { whyUnsetForGood } from '../nodes/unset.js';
import type { Project } from '../project/load.js';
import { openMachineStore, openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import { Successor } from '../system/cleanup/successor.js';
import { CopyLeaser } from './copy-leaser.js';
import { makeEnvFiles } from './env-files.js';
import { notSourcesOf } from './not-sources.js';
import { Routing } from './routing/routing.js';
import { Sandboxes } from './sandboxes.js';
import type { Session } from './session.js';

export interface GateSetup extends Partial<Rules> {
  /** The assurances that a receipt vouches for. */
  vouched?: ReadonlySet<string>;
  /** Absolute: the files that the runners' own reporters write. */
  outputs?: string[];
  /** What follows the gate works in the project's own folder, so no copy may be in a sandbox. */
  inOriginal?: boolean;
}

export interface OpenGate {
  gate: Gate;
  copies: Copies;
  store: Store;
  sandboxes: Sandboxes;
  routing: Routing;
}

/** Makes the session's gate, and has the session put away all that belongs to it. */
export async function openGate(
  session: Session,
  project: Project,
  setup: GateSetup = {},
): Promise<OpenGate> {
  const { settings, options, workspace } = session;
  const { graph } = project;
  const context = await contextFor(session, project, setup);
  if (!setup.checksOnly)
    await stopOrphans({ root: settings.root, workspace, env: session.environment.variables });
  const sandboxes = new Sandboxes(session, project, setup, context.machineStore);
  const leaser = new CopyLeaser(session, context);
  const first = await leaser.first();
  const routing = new Routing(session, context);
  const gate = new Gate(
    graph,
    first,
    (node, placement) => {
      const sandbox = sandboxes.ofNode(node, placement.worker);
      return createExecution(node, { ...context, ...placement, sandbox });
    },
    {
      emit: workspace.emit,
      bail: options.bail ?? false,
      vouched: setup.vouched,
      prepare: (nodes, copy) => routing.prepare(nodes, copy),
      problemsAfter: (hasFailed) => routing.problems(hasFailed),
      afterChange: (node) => sandboxes.afterChange(node),
      passesOver: setup.checksOnly ? ({ kind }) => kind === 'task' : undefined,
    },
  );
  session.gate = gate;
  session.defer(() => gate.executions.close());
  await makeEnvFiles(settings, graph, gate);
  for (const variable of overridden(session)) warnOfOverride(variable, session);
  const copies = new Copies(graph, gate, (count) => leaser.further(count), workspace.emit);
  return { gate, copies, store: context.store, sandboxes, routing };
}

async function contextFor(
  session: Session,
  { graph, suites }: Project,
  { outputs = [], ...rules }: GateSetup,
): Promise<RunContext> {
  const { workspace, environment, settings, options } = session;
  const { root, project, locks: times } = settings;
  const env = environment.variables;
  const warn = (text: string): void => session.tell('warning', text);
  const scope = { root, project, environment: settings.environment };
  const store = await openStore({ ...scope, times, env, warn });
  const machineStore = await openMachineStore({ root, times, env });
  session.defer(() => Promise.all([store.close(), machineStore.close()]));
  return {
    graph,
    workspace,
    environmentName: settings.environment,
    project,
    rules: {
      force: options.force,
      whyNoFix: (name) =>
        session.whyNoFix(name) ??
        whyUnsetForGood(environment, graph, root, name) ??
        overridden(session).map((one) => `the real environment overrides ${one.name}`)[0],
      whyNoWrites: (name) => session.whyNoFix(name),
      whyNoTask: (task) => whyNoTask(task, session),
      ...rules,
    },
    store,
    machineStore,
    hashes: new FileHashes(root, workspace.state),
    runTimes: new RunTimes(workspace.state),
    notSources: () => notSourcesOf(session, suites, outputs),
    onServiceStart: options.stop ? stopAtEnd(session) : undefined,
    runFeature: (action, childOptions) => session.drivers.runAssurance(action, childOptions),
  };
}

function overridden({ settings, environment }: Session): DeclaredVariable[] {
  return settings.environment ? environment.overridden() : [];
}

/** `--stop`. Returns the function to call with each service that the run starts. */
function stopAtEnd(session: Session): (record: ServiceRecord) => void {
  const { workspace, environment } = session;
  const started: ServiceRecord[] = [];
  const successor = new Successor('service-stopper.js');
  session.defer(async () => {
    if (started.length === 0) return;
    await stopUnlessUsed(started, { root: workspace.root, workspace, env: environment.variables });
    successor.dismiss();
  });
  return (record) => {
    started.push(record);
    successor.tell({ record, env: environment.variables, secrets: workspace.masker.known });
  };
}

/** A task with no outputs works on something outside the project, which may be this environment's. */
function whyNoTask({ name, outputs }: Task, session: Session): string | undefined {
  const { environment } = session.settings;
  if (session.policyAllows(name) || outputs) return undefined;
  return `blocked by the environment "${environment}": name it in its "fix", or give it "outputs"`;
}

function warnOfOverride({ name, place }: DeclaredVariable, session: Session): void {
  const source = `the environment "${session.settings.environment}" (${formatPlace(place)})`;
  session.tell(
    'warning',
    `${name} is set in the real environment, which overrides ${source}. Checks may be pointed at another target, and no fixer runs.`,
  );
}
