// `assure stop` and `assure status`. Both work from the records, so that a broken config hides no service.
import { resolve } from 'node:path';
import { changesOf, whyStale } from '../nodes/service/identify.js';
import { describeChanges, type Change } from '../fingerprint/fingerprint.js';
import { FileHashes } from '../fingerprint/file-hashes.js';
import { LastSuccess } from '../fingerprint/last-success.js';
import { hasNoInputs, Snapshots } from '../fingerprint/snapshots.js';
import {
  hasProcesses,
  isLive,
  newestFirst,
  ServiceRecords,
  type ServiceRecord,
} from '../nodes/service/records.js';
import { stopService, type StoppedService } from '../nodes/service/stop.js';
import { localPortsOf } from '../nodes/service/target.js';
import { workerVariables } from '../variables/worker-number.js';
import type { Variables } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import { locate } from '../project/config/locate.js';
import { StateFolder } from '../system/files/state-folder.js';
import { Masker } from '../system/logs/masker.js';
import { notSourcesOf } from './not-sources.js';
import type { RunOptions } from './options.js';
import { environmentOf, Session, settingsFor } from './session.js';

export interface ServiceStatus {
  name: string;
  environment?: string;
  /** For a worker's copy: its number. */
  worker?: number;
  /** The id of its process group. Missing for one that only its stop command can reach. */
  pid?: number;
  ports: number[];
  startedAt?: string;
  /** Null if that cannot be told, as when the config does not load. */
  stale: boolean | null;
  reason?: string;
  /** Relative to the project root. */
  log?: string;
}

async function recordsFor(
  options: RunOptions,
): Promise<{ records: ServiceRecords; chosen: ServiceRecord[] }> {
  const { root } = await locate(resolve(options.cwd ?? '.'), options.config);
  const records = new ServiceRecords(root, process.env);
  const environment = environmentOf(options);
  const chosen = records
    .own()
    .filter((record) => !environment || record.environment === environment);
  return { records, chosen };
}

/** With no names, all of them. `known` are the names that had a record. */
export async function stopServices(
  names: string[],
  options: RunOptions,
): Promise<{ services: StoppedService[]; known: string[] }> {
  const { records, chosen } = await recordsFor(options);
  const services: StoppedService[] = [];
  for (const record of newestFirst(chosen)) {
    if (names.length > 0 && !names.includes(record.name)) continue;
    // A stop command may need secrets, which only the config has.
    const session = record.stop && (await sessionFor(record, options));
    const workspace = session?.workspace ?? {
      state: new StateFolder(records.root),
      masker: new Masker(),
      emit() {},
    };
    const env = session?.environment.variables ?? (process.env as Variables);
    services.push(await stopService(record, { root: records.root, workspace, env }));
    await session?.close();
  }
  const damaged = names.length > 0 || environmentOf(options) ? [] : records.dropDamaged();
  services.push(...damaged.map((name) => ({ name, status: 'unknown' }) as const));
  return { services, known: chosen.map(({ name }) => name) };
}

export async function statusOfServices(
  options: RunOptions,
): Promise<{ root: string; services: ServiceStatus[] }> {
  const { records, chosen } = await recordsFor(options);
  const services: ServiceStatus[] = [];
  for (const record of chosen.filter(isLive)) {
    const { name, environment, worker, group, detached, target, startedAt, log } = record;
    const ports = [
      ...Object.values(record.ports ?? {}).map(Number),
      ...(target ? localPortsOf(target) : []),
    ];
    const pid = !detached && hasProcesses(record) ? group : undefined;
    const staleness = await stalenessOf(record, options);
    services.push({
      name,
      environment,
      worker,
      pid,
      ports: [...new Set(ports)],
      startedAt,
      ...staleness,
      log,
    });
  }
  return { root: records.root, services };
}

async function sessionFor(
  { environment }: ServiceRecord,
  options: RunOptions,
): Promise<Session | undefined> {
  try {
    const own = { ...options, env: environment };
    return new Session(await settingsFor(own), own, () => {});
  } catch {
    return undefined;
  }
}

async function stalenessOf(
  record: ServiceRecord,
  options: RunOptions,
): Promise<Pick<ServiceStatus, 'stale' | 'reason'>> {
  const session = await sessionFor(record, options);
  const project = await session?.load().catch(() => undefined);
  try {
    if (!session || !project) return { stale: null, reason: 'the config does not load' };
    const { workspace, environment, settings } = session;
    const node = project.graph.get(record.name);
    if (node?.kind !== 'assurance')
      return { stale: true, reason: 'its assurance is no longer defined' };
    const isCopy = record.worker !== undefined;
    environment.provide(
      { ...record.ports, ...(isCopy && workerVariables(record.worker ?? 0)) },
      isCopy,
    );
    const notSources = (): string[] => notSourcesOf(settings, project.suites, [], workspace.state);
    const hashes = new FileHashes(workspace.root, workspace.state);
    const { graph } = project;
    const context = {
      graph,
      workspace,
      environment,
      hashes,
      notSources,
      worker: record.worker,
      providedBy: () => ({}),
    };
    const snapshots = new Snapshots(context);
    if (node.fix?.kind !== 'start') {
      const last = node.inputs && new LastSuccess(node, context).compare();
      if (!last || last.isFresh) return withReason(undefined);
      const changes = last.changes && known(last.changes, project.graph);
      return withReason(changes ? changes[0] && describeChanges(changes) : last.why);
    }
    const changes = known(changesOf(record, snapshots.take(node), workspace.root), project.graph);
    return withReason(
      whyStale(record, changes, {
        environment: record.environment,
        hasNoInputs: hasNoInputs(node),
      }),
    );
  } finally {
    await session?.close();
  }
}

/** No check has run, so the variables that checks provide are missing, or not overridden. That is no change. */
function known(changes: Change[], graph: Graph): Change[] {
  const urls = graph.nodes.flatMap((node) => ('provides' in node ? node.provides : []));
  return changes.filter(
    ({ kind, how, name }) => kind !== 'variable' || (how !== 'was removed' && !urls.includes(name)),
  );
}

function withReason(reason: string | undefined): Pick<ServiceStatus, 'stale' | 'reason'> {
  return { stale: reason !== undefined, reason };
}
