import type { GateContext } from '../nodes/context.js';
import { Copies, type LeaseNumbers } from '../gate/copies.js';
import { Gate, type GateRules } from '../gate/gate.js';
import type { ServiceRecord } from '../nodes/service/records.js';
import { whyUnsetForGood } from '../variables/unset.js';
import { workerVariables } from '../variables/worker-number.js';
import type { Assurance, DeclaredVariable, Task } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { formatPlace } from '../model/words.js';
import type { Project } from '../project/load.js';
import { openMachineStore, openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import { Successor } from '../system/cleanup/successor.js';
import { makeEnvFiles } from './env-files.js';
import { namedPaths } from './named-paths.js';
import { notSourcesOf } from './not-sources.js';
import type { Session } from './session.js';

/** How many workers the other runs of a project may have before this one must wait. */
const spareNumbers = 250;

export interface GateSetup extends Partial<GateRules> {
  /** Absolute: the files that the runners' own reporters write. */
  outputs?: string[];
  /** People save files during such runs, so no change is taken for the work of a service or a test. */
  watching?: boolean;
  /** Tests follow, so the databases start from their templates. */
  resets?: boolean;
}

export interface OpenGate {
  gate: Gate;
  copies: Copies;
  store: Store;
  machineStore: Store;
}

/** Makes the session's gate, and has the session put away all that belongs to it. */
export async function openGate(
  session: Session,
  project: Project,
  setup: GateSetup = {},
): Promise<OpenGate> {
  const { environment, settings, options } = session;
  const { graph } = project;
  const { root } = settings;
  const overridden = (): DeclaredVariable[] =>
    settings.environment ? environment.overridden() : [];
  refuseSwallowedEnv(session);
  const context = await contextFor(session, project, setup);
  const leaseNumbers = numberLeaser(session, context);
  const copied = graph.assurances.filter(({ perWorker }) => perWorker);
  const shared = graph.assurances.filter(({ perWorker }) => !perWorker);
  await providePorts(shared, context);
  if (copied.length > 0) {
    // The health page only looks, so it may look at a copy that a run is using.
    const [worker = 0] = setup.checksOnly ? [] : await leaseNumbers(1);
    context.worker = worker;
    environment.provide(workerVariables(worker), true);
    await providePorts(copied, context);
  }
  const gate = new Gate(graph, context, {
    bail: options.bail ?? false,
    force: options.force,
    whyNoFix: (name) =>
      session.whyNoFix(name) ??
      whyUnsetForGood(environment, graph, root, name) ??
      overridden().map((variable) => `the real environment overrides ${variable.name}`)[0],
    whyNoWrites: (name) => session.whyNoFix(name),
    whyNoTask: (task) => whyNoTask(task, session),
    ...setup,
  });
  session.gate = gate;
  if (!setup.watching) session.defer(() => gate.tracking?.observeWrites(session.testsStarted));
  await makeEnvFiles(settings, graph, gate);
  for (const variable of overridden()) warnOfOverride(variable, session);
  return {
    gate,
    copies: new Copies(graph, gate, leaseNumbers),
    store: context.store,
    machineStore: context.machineStore,
  };
}

async function providePorts(assurances: Assurance[], context: GateContext): Promise<void> {
  if (!assurances.some(({ ports }) => ports)) return;
  const { choosePorts } = await import('../nodes/service/ports.js');
  context.environment.provide(await choosePorts(assurances, context), context.worker !== undefined);
}

/** Each run gets the lowest numbers that are free, so a run that overlaps none finds its copies warm. */
function numberLeaser(
  session: Session,
  { store, machineStore, project }: GateContext,
): LeaseNumbers {
  const among = session.environment.variables.ASSURE_REDIS_URL ? store : machineStore;
  const pool = `the workers of ${project}`;
  let taken = 0;
  return async (count) => {
    const from = Array.from({ length: (taken += count) + spareNumbers }, (_, number) =>
      String(number),
    );
    const hold = await among.acquire(
      { purpose: 'a run', leases: [{ pool, count, from }] },
      { signal: session.workspace.signal, onWait() {} },
    );
    session.defer(() => hold.release());
    return (hold.members[pool] ?? []).map(Number);
  };
}

async function contextFor(
  session: Session,
  { suites }: Project,
  { outputs = [], resets = false }: GateSetup,
): Promise<GateContext> {
  const { workspace, environment, settings, options } = session;
  const { root, project, locks: times } = settings;
  const env = environment.variables;
  const warn = (text: string): void => session.tell('warning', text);
  const scope = { root, project, environment: settings.environment };
  const store = await openStore({ ...scope, times, env, warn });
  const machineStore = await openMachineStore({ root, times, env });
  session.defer(() => Promise.all([store.close(), machineStore.close()]));
  const { files, results = [] } = namedPaths(options);
  return {
    workspace,
    environment,
    environmentName: settings.environment,
    project,
    resets,
    store,
    machineStore,
    defer: (step) => session.defer(step),
    notSources: () =>
      notSourcesOf(settings, suites, [files, results, outputs].flat(), workspace.state),
    onServiceStart: options.stop ? stopAtEnd(session) : undefined,
    runFeature: (action, childOptions) => session.drivers.runAssurance(action, childOptions),
  };
}

/** `--stop`. Returns the function to call with each service that the run starts. */
function stopAtEnd(session: Session): (record: ServiceRecord) => void {
  const { workspace, environment } = session;
  const started: ServiceRecord[] = [];
  const successor = new Successor('service-stopper.js');
  session.defer(async () => {
    if (started.length === 0) return;
    const { stopUnlessUsed } = await import('../nodes/service/stop-started.js');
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

/** In `npm test --env=NAME`, with no `--` before it, npm keeps the flag and sets a variable instead. */
function refuseSwallowedEnv({ settings: { environment, environments } }: Session): void {
  const name = process.env.npm_config_env ?? '';
  if (environment !== undefined || !environments.includes(name)) return;
  throw new Failure('usage', `npm kept --env=${name} for itself, so no environment is chosen.`, {
    hint: `Put -- before the flag, or set ASSURE_ENV=${name}.`,
  });
}
