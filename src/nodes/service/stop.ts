import { existsSync } from 'node:fs';
import type { Variables } from '../../model/definitions.js';
import { copyName } from '../../model/words.js';
import { endMarked } from '../../system/cleanup/marks.js';
import { endTree, graceMs } from '../../system/cleanup/process-tree.js';
import { Log } from '../../system/logs/log.js';
import { runProcess } from '../../system/process/child.js';
import { describeEnding, succeeded } from '../../system/process/ending.js';
import type { Workspace } from '../../system/workspace.js';
import { withLocalBins } from '../../variables/environment.js';
import { removeDataFolder } from '../database/private/folders.js';
import {
  hasLeftDaemon,
  hasProcesses,
  isLive,
  ServiceRecords,
  type ServiceRecord,
} from './records.js';

const stopCommandTimeoutMs = 120_000;

export interface StoppedService {
  name: string;
  /** For a worker's copy: its number. */
  worker?: number;
  /**
   * `gone`: it had ended already. `unknown`: its record is damaged, or it put itself out of reach,
   * so nothing was signalled. `failed`: its stop command or its signals failed, and it may still run.
   */
  status: 'stopped' | 'gone' | 'unknown' | 'failed';
  /** It ignored SIGTERM for all of its grace period. */
  killed?: true;
  message?: string;
}

export interface StopContext {
  root: string;
  workspace: Pick<Workspace, 'state' | 'masker' | 'emit'>;
  /** For a stop command. What its record holds is added. */
  env: Variables;
}

/** Runs its stop command, ends its processes, and forgets it. */
export async function stopService(
  record: ServiceRecord,
  context: StopContext,
): Promise<StoppedService> {
  return { ...(await stopRecorded(record, context)), worker: record.worker };
}

async function stopRecorded(record: ServiceRecord, context: StopContext): Promise<StoppedService> {
  const { name, stop, detached, group } = record;
  const ran = detached || isLive(record);
  const isOrphan = !existsSync(record.root);
  // In another folder, its relative paths would lead to something else.
  const unrun = `its checkout is gone, so \`${stop?.command}\` was not run`;
  const failure =
    stop && ran ? (isOrphan ? unrun : await runStopCommand(record, stop, context)) : undefined;
  const isThere = ran && hasProcesses(record);
  if (isThere && record.processes.some(({ started }) => started === '')) {
    const message = `this system lists no processes, so assure cannot tell that process ${group} is still the one that it started`;
    return { name, status: 'unknown', message };
  }
  const { killed, left } = isThere
    ? await endTree(group, record.graceMs ?? graceMs)
    : { killed: false, left: undefined };
  if (left) return { name, status: 'failed', message: left };
  // Its command may have returned just after it got ready, and left the server behind.
  const hasDaemon = !isThere && hasLeftDaemon(record);
  if (hasDaemon) await endMarked([record.mark ?? ''], 0, record.graceMs);
  // Its record is the only way to try again. One whose start failed may have nothing to stop.
  if (failure && detached && !record.failed && !isOrphan)
    return { name, status: 'failed', message: failure };
  new ServiceRecords(context.root, context.env).remove(record);
  if (record.folder) await removeDataFolder(record.folder);
  if (failure && !isThere && (record.failed || isOrphan))
    return { name, status: 'unknown', message: failure };
  if (detached && !stop)
    return {
      name,
      status: 'unknown',
      message: 'it put itself in the background, and has no "fix.stop"',
    };
  return {
    name,
    status: ran || hasDaemon ? 'stopped' : 'gone',
    killed: killed || undefined,
    message: failure,
  };
}

/** Returns what went wrong. */
async function runStopCommand(
  { name, root }: ServiceRecord,
  { command, variables }: NonNullable<ServiceRecord['stop']>,
  { workspace, env }: StopContext,
): Promise<string | undefined> {
  const log = new Log(workspace, `${name}.stop`);
  const ending = await runProcess(
    { kind: 'shell', command },
    {
      cwd: root,
      env: withLocalBins({ ...env, ...variables }, root),
      log,
      timeoutMs: stopCommandTimeoutMs,
    },
  );
  if (succeeded(ending)) return undefined;
  return [`its stop command ${describeEnding(ending)}`, ...log.tail(5)].join('\n');
}

/** A sentence for people. */
export function describeStop({ status, killed, message, ...service }: StoppedService): string {
  const name = copyName(service.name, service.worker);
  if (status === 'gone') return `${name} had already ended.`;
  if (status === 'failed') return `${name} may still be running: ${message}`;
  if (status === 'unknown')
    return message
      ? `${name} may still be running: ${message}.`
      : `${name} has a damaged record, so nothing was signalled.`;
  if (killed)
    return `${name} ignored SIGTERM, and was killed. If it needs longer, raise "fix.grace".`;
  return message ? `${name} stopped, though ${message}` : `${name} stopped.`;
}
