// `assure stop` and `assure status`. Both work from the records, so that a broken config hides no service.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { FileHashes } from '../fingerprint/file-hashes.js';
import type { Change } from '../fingerprint/fingerprint.js';
import { RunTimes } from '../fingerprint/run-times.js';
import type { Variables } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import { whyCopyIsStale } from '../nodes/database/private/status.js';
import { Freshness } from '../nodes/service/freshness.js';
import {
  hasProcesses,
  isLive,
  newestFirst,
  ServiceRecords,
  type ServiceRecord,
} from '../nodes/service/records.js';
import { stopService, type StoppedService } from '../nodes/service/stop.js';
import { localPortsOf } from '../nodes/service/target.js';
import { locate } from '../project/config/locate.js';
import { storeFolder } from '../store/files/folder.js';
import { StateFolder } from '../system/files/state-folder.js';
import { Masker } from '../system/logs/masker.js';
import { workerVariables } from '../variables/worker-number.js';
import { notSourcesOf } from './not-sources.js';
import type { RunOptions } from './options.js';
import { Sandboxes } from './sandboxes.js';
import { environmentOf, Session, settingsFor } from './session.js';

export interface ServiceOptions extends RunOptions {
  /** Every checkout of this user, and not only this one. */
  all?: boolean;
}

export interface ServiceStatus {
  name: string;
  /** Under `--all`: its checkout. */
  root?: string;
  environment?: string;
  /** For a worker's copy: its number. */
  worker?: number;
  /** The id of its process group. Missing for one that only its stop command can reach. */
  pid?: number;
  ports: number[];
  /** The true address of each one that it replaces. */
  replaces?: Record<string, string>;
  startedAt?: string;
  /** Null if that cannot be told, as when the config does not load. */
  stale: boolean | null;
  reason?: string;
  /** Relative to the project root. */
  log?: string;
}

async function recordsFor(
  options: ServiceOptions,
): Promise<{ here: ServiceRecords; chosen: ServiceRecord[]; env: Variables }> {
  const { root } = await locate(resolve(options.cwd ?? '.'), options.config);
  // A relative path would lead to another store from each checkout.
  const env = { ...(process.env as Variables), ASSURE_STORE_DIR: storeFolder(root, process.env) };
  const here = new ServiceRecords(root, env);
  const environment = environmentOf(options);
  const chosen = [...new Set([root, ...(options.all ? here.checkouts() : [])])]
    .flatMap((checkout) => new ServiceRecords(checkout, env).own())
    .filter((record) => !environment || record.environment === environment);
  return { here, chosen, env };
}

/** With no names, all of them. `known` are the names that had a record. */
export async function stopServices(
  names: string[],
  options: ServiceOptions,
): Promise<{ services: (StoppedService & { root?: string })[]; known: string[] }> {
  const { here, chosen, env } = await recordsFor(options);
  const services: (StoppedService & { root?: string })[] = [];
  for (const record of newestFirst(chosen)) {
    const { root } = record;
    if (names.length > 0 && !names.includes(record.name)) continue;
    // A stop command may need secrets, which only the config has.
    const session = record.stop && (await sessionFor(record, here.root, options));
    const workspace = session?.workspace ?? {
      state: new StateFolder(root),
      masker: new Masker(),
      emit() {},
    };
    const variables = {
      ...env,
      ...session?.environment.variables,
      ASSURE_STORE_DIR: env.ASSURE_STORE_DIR ?? '',
    };
    const stopped = await stopService(record, { root, workspace, env: variables });
    services.push(options.all ? { ...stopped, root } : stopped);
    await session?.close();
  }
  const damaged = names.length > 0 || environmentOf(options) ? [] : here.dropDamaged();
  services.push(...damaged.map((name) => ({ name, status: 'unknown' }) as const));
  return { services, known: chosen.map(({ name }) => name) };
}

export async function statusOfServices(
  options: ServiceOptions,
): Promise<{ root: string; services: ServiceStatus[] }> {
  const { here, chosen } = await recordsFor(options);
  const services: ServiceStatus[] = [];
  for (const record of chosen.filter((one) => isLive(one) && !one.failed)) {
    const { name, environment, worker, group, detached, target, startedAt, log } = record;
    const ports = [
      ...Object.values(record.ports ?? {}).map(Number),
      ...(target ? localPortsOf(target) : []),
    ];
    services.push({
      name,
      root: options.all ? record.root : undefined,
      environment,
      worker,
      pid: !detached && hasProcesses(record) ? group : undefined,
      ports: [...new Set(ports)],
      replaces: record.routes,
      startedAt,
      ...(await stalenessOf(record, here.root, options)),
      log,
    });
  }
  return { root: here.root, services };
}

async function sessionFor(
  { environment, root }: ServiceRecord,
  here: string,
  options: RunOptions,
): Promise<Session | undefined> {
  try {
    const own = root === here ? { ...options, env: environment } : { cwd: root, env: environment };
    return new Session(await settingsFor(own), own, () => {});
  } catch {
    return undefined;
  }
}

async function stalenessOf(
  record: ServiceRecord,
  here: string,
  options: RunOptions,
): Promise<Pick<ServiceStatus, 'stale' | 'reason'>> {
  if (!existsSync(record.root)) return { stale: true, reason: 'its checkout is gone' };
  const session = await sessionFor(record, here, options);
  const project = await session?.load().catch(() => undefined);
  try {
    if (!session || !project) return { stale: null, reason: 'the config does not load' };
    const { workspace, environment } = session;
    const { graph, suites } = project;
    const { worker } = record;
    const node = graph.get(record.name);
    const context = {
      graph,
      workspace: { ...workspace, strict: false },
      environment,
      hashes: new FileHashes(workspace.root, workspace.state),
      notSources: () => notSourcesOf(session, suites),
      providedBy: () => ({}),
      worker,
    };
    if (record.folder) {
      const reason = whyCopyIsStale(node, record, context);
      return { stale: reason !== undefined, reason };
    }
    if (node?.kind !== 'assurance')
      return { stale: true, reason: 'its assurance is no longer defined' };
    environment.provide(
      { ...record.ports, ...(worker !== undefined && workerVariables(worker)) },
      worker !== undefined,
    );
    const freshness = new Freshness(node, {
      ...context,
      environmentName: record.environment,
      runTimes: new RunTimes(workspace.state),
      sandbox: new Sandboxes(session, project, { checksOnly: true }).ofNode(node, worker),
    });
    if (node.fix?.kind !== 'start' && freshness.inputs.isEmpty) return { stale: false };
    const { changes, doubt } = freshness.stalenessOf(record);
    const reason = freshness.describe({ changes: known(changes, graph), doubt });
    return { stale: reason !== undefined, reason };
  } finally {
    await session?.close();
  }
}

/** No check has run, so the variables that checks provide are missing, or not overridden. That is no change. */
function known(changes: Change[], graph: Graph): Change[] {
  const urls = graph.nodes.flatMap((node) => ('provides' in node ? node.provides : []));
  return changes.filter(
    ({ kind, how, name }) => !urls.includes(name) && (kind !== 'variable' || how !== 'was removed'),
  );
}
