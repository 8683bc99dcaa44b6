import { existsSync, readdirSync } from 'node:fs';
import { Failure, messageOf } from '../model/failure.js';
import { startProcess } from '../system/process/child.js';
import { describeEnding } from '../system/process/ending.js';
import { Log } from '../system/logs/log.js';
import { listProcesses, startMarkOf } from '../system/cleanup/process-table.js';
import { endTree } from '../system/cleanup/process-tree.js';
import { safeFileName, type StateFolder } from '../system/files/state-folder.js';
import type { GateContext } from './context.js';

const folder = 'services';

interface ServiceRecord {
  version: 1;
  name: string;
  environment?: string;
  group: number;
  /** The group's processes. While one of them lives, the group is still the one we started. */
  processes: { pid: number; started: string }[];
}

export interface StartingService {
  log: Log;
  /** One that an earlier run started was stopped to make way for it. */
  replaced: boolean;
  /** Aborted when it ends, with an Error that says how. */
  died: AbortSignal;
  /** Lets it outlive assure. */
  keep(): Promise<void>;
  endUnlessKept(): Promise<void>;
}

// The shell stays for as long as anything that the command put in the background.
const stayOn = process.platform === 'win32' ? '' : '\nset -- $?; [ $1 != 0 ] || wait; exit $1';

export async function startService(
  name: string,
  command: string,
  { workspace, environment, environmentName }: GateContext,
  signal: AbortSignal,
): Promise<StartingService> {
  const { state, root } = workspace;
  const file = `${folder}/${safeFileName(environmentName ? `${name}@${environmentName}` : name)}.json`;
  // One that we started before may still run though its check fails, and hold the port.
  const earlier = await stopRecorded(state, file);
  const log = new Log(workspace, `${name}.service`);
  const options = { cwd: root, env: environment.variables, log, signal };
  const child = await startProcess(
    { kind: 'shell', command: command + stayOn, service: true },
    options,
  );
  const death = new AbortController();
  void child.ended.then((ending) => death.abort(new Error(describeEnding(ending))));
  let kept = false;
  return {
    log,
    replaced: earlier.status === 'stopped',
    died: death.signal,
    async keep() {
      if (!child.running || child.pid === undefined) return;
      const group = child.pid;
      const record: ServiceRecord = {
        version: 1,
        name,
        environment: environmentName,
        group,
        processes: membersOf(group),
      };
      try {
        state.writeJson(file, record);
      } catch (error) {
        const message = `The service "${name}" cannot be recorded, so \`assure stop\` would not find it: ${messageOf(error)}`;
        throw new Failure('system', message);
      }
      kept = true;
      await child.release();
    },
    async endUnlessKept() {
      if (!kept) await child.end({ kind: 'aborted' });
    },
  };
}

export interface StoppedService {
  name: string;
  /** `gone`: it had ended already. `unknown`: its record is damaged, so nothing was signalled. */
  status: 'stopped' | 'gone' | 'unknown';
}

/** Stops the services of every environment, or of the one named. */
export function stopServices(state: StateFolder, environment?: string): Promise<StoppedService[]> {
  const names = existsSync(state.path(folder)) ? readdirSync(state.path(folder)).sort() : [];
  const files = names.filter((name) => name.endsWith('.json')).map((name) => `${folder}/${name}`);
  const chosen = files.filter(
    (file) => !environment || recordIn(state, file)?.environment === environment,
  );
  return Promise.all(chosen.map((file) => stopRecorded(state, file)));
}

async function stopRecorded(state: StateFolder, file: string): Promise<StoppedService> {
  const record = recordIn(state, file);
  const ours = record?.processes.some(({ pid, started }) => startMarkOf(pid) === started);
  if (record && ours) await endTree(record.group);
  state.discard(file);
  if (!record) return { name: file.slice(folder.length + 1, -'.json'.length), status: 'unknown' };
  return { name: record.name, status: ours ? 'stopped' : 'gone' };
}

function recordIn(state: StateFolder, file: string): ServiceRecord | undefined {
  const record = state.readJson(file) as Partial<ServiceRecord> | undefined | null;
  const whole =
    record?.version === 1 &&
    Number.isInteger(record.group) &&
    Array.isArray(record.processes) &&
    record.processes.every(
      (entry) => Number.isInteger(entry?.pid) && typeof entry.started === 'string',
    );
  return whole ? (record as ServiceRecord) : undefined;
}

function membersOf(group: number): ServiceRecord['processes'] {
  if (process.platform === 'win32') return [{ pid: group, started: startMarkOf(group) ?? '' }];
  return listProcesses()
    .filter((entry) => entry.group === group)
    .map(({ pid, started }) => ({ pid, started }));
}
