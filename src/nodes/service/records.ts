// What is known of the services that fixers left running. Each record is kept twice: in its
// checkout, and in a folder of the machine's, where other checkouts find it and `git clean` does not.
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { isMap } from '../../model/data.js';
import type { Variables } from '../../model/definitions.js';
import { copyName } from '../../model/words.js';
import { prepareFolder, storeFolder } from '../../store/files/folder.js';
import { groupsWithMark } from '../../system/cleanup/marks.js';
import { startMarkOf } from '../../system/cleanup/process-table.js';
import { digest } from '../../system/files/digest.js';
import { makeFolder, writeWhole } from '../../system/files/io.js';
import { safeFileName, StateFolder } from '../../system/files/state-folder.js';
import type { Fingerprint } from '../../fingerprint/fingerprint.js';
import type { StartedRoutes } from '../../system/routing/localhost.js';
import type { Target } from './target.js';

/** Version 1 has only the fields up to `processes`. */
export interface ServiceRecord {
  version: 1 | 2;
  name: string;
  environment?: string;
  /** For a worker's copy: its number. */
  worker?: number;
  group: number;
  /** The group's processes. While one of them lives, the group is still the one we started. */
  processes: { pid: number; started: string }[];
  /** Absolute: its checkout. */
  root: string;
  startedAt?: string;
  /** Its command has returned, and left behind something that assure cannot see. */
  detached?: boolean;
  target?: Target;
  /** Set once it is ready. */
  fingerprint?: Fingerprint;
  /** Set once it is ready, if its inputs are the project's source. */
  observed?: Observed;
  /** Its fixer failed. It is kept only so that `assure stop` tries its stop command once. */
  failed?: boolean;
  /** In the environment of all its processes, also of a daemon that has left the group. */
  mark?: string;
  /** Relative to `root`. */
  log?: string;
  ports?: Variables;
  /** The true address of each one that it replaces. */
  routes?: Record<string, string>;
  /** Set if it was started in a copy's localhost. */
  localhost?: StartedRoutes;
  /** Absolute: a private database's data, which goes when it stops. */
  folder?: string;
  graceMs?: number;
  /** With the variables that config and the gate gave the fixer, but for secrets. */
  stop?: { command: string; variables: Variables };
}

/** What is known of a service's files beyond its fingerprint. Paths are from its checkout. */
export interface Observed {
  /** Where its Node processes record what they use. */
  folder: string;
  /** What its programs that are not Node name on their command lines. */
  named: string[];
  /** Those of the named paths that it wrote to as it started: its data, or its own build. */
  own: string[];
  /** The files of its fingerprint that git did not track. */
  untracked: string[];
}

const folder = 'services';

export class ServiceRecords {
  private readonly state: StateFolder;
  private readonly store: string;

  constructor(
    readonly root: string,
    env: Partial<Variables>,
  ) {
    this.state = new StateFolder(root);
    this.store = storeFolder(root, env);
  }

  /** This checkout's, whether or not they still run. */
  own(): ServiceRecord[] {
    const local = this.localFiles().flatMap((file) => this.readLocal(file) ?? []);
    const lost = this.copies(`${digest(this.root)}.`).filter(
      (copy) => !local.some((record) => isSameService(record, copy)),
    );
    return [...local, ...lost];
  }

  /** The folders of all checkouts that have a record in the machine's store. */
  checkouts(): string[] {
    return [...new Set(this.copies('').map(({ root }) => root))].sort();
  }

  /** Those whose checkout has been removed or moved. */
  orphans(): ServiceRecord[] {
    // One record can be megabytes long, so only the first of each checkout is read to find its folder.
    const prefixes = new Set(
      namesIn(join(this.store, folder)).map((name) => name.split('.')[0] ?? ''),
    );
    prefixes.delete(digest(this.root));
    return [...prefixes].flatMap((prefix) => {
      const [first] = this.copies(`${prefix}.`, 1);
      return first && !existsSync(first.root) ? this.copies(`${prefix}.`) : [];
    });
  }

  /** Other checkouts' that still run. */
  others(): ServiceRecord[] {
    const records = this.copies('').filter(({ root }) => root !== this.root);
    const ended = records.filter((record) => !isLive(record));
    for (const record of ended) this.removeCopy(record);
    return records.filter((record) => !ended.includes(record));
  }

  /** Removes the files that are no records, and returns what they were named. */
  dropDamaged(): string[] {
    const damaged = this.localFiles().filter((file) => !this.readLocal(file));
    for (const file of damaged) this.state.discard(`${folder}/${file}`);
    return damaged.map((file) => file.slice(0, -'.json'.length));
  }

  write(record: ServiceRecord): void {
    this.state.writeJson(`${folder}/${fileOf(record)}`, record);
    try {
      prepareFolder(this.store);
      makeFolder(join(this.store, folder), 0o700);
      writeWhole(this.copyPath(record), JSON.stringify(record));
    } catch {
      // Other checkouts will take it for a server that assure did not start.
    }
  }

  remove(record: ServiceRecord): void {
    if (record.root === this.root) this.state.discard(`${folder}/${fileOf(record)}`);
    this.removeCopy(record);
  }

  private localFiles(): string[] {
    return namesIn(this.state.path(folder));
  }

  private readLocal(file: string): ServiceRecord | undefined {
    const data = this.state.readJson(`${folder}/${file}`);
    if (!isServiceRecord(data)) return undefined;
    // A folder that was copied with its .assure/ must not take the original's service for its own.
    return data.version === 1 || data.root === this.root || !this.isOriginalOf(data)
      ? { ...data, root: this.root }
      : undefined;
  }

  private isOriginalOf(record: ServiceRecord): boolean {
    return new StateFolder(record.root).readJson(`${folder}/${fileOf(record)}`) !== undefined;
  }

  private copies(prefix: string, most?: number): ServiceRecord[] {
    const names = namesIn(join(this.store, folder)).filter((name) => name.startsWith(prefix));
    return names.slice(0, most).flatMap((name) => {
      try {
        // A record holds a command to run, so the default folder must be this user's own.
        prepareFolder(this.store);
        const data: unknown = JSON.parse(readFileSync(join(this.store, folder, name), 'utf8'));
        return isServiceRecord(data) ? [data] : [];
      } catch {
        return [];
      }
    });
  }

  private copyPath(record: ServiceRecord): string {
    return join(this.store, folder, `${digest(record.root)}.${digest(fileOf(record))}.json`);
  }

  private removeCopy(record: ServiceRecord): void {
    try {
      rmSync(this.copyPath(record), { force: true });
    } catch {
      // It is passed over anyway, now that its processes have gone.
    }
  }
}

export function hasProcesses({ processes }: ServiceRecord): boolean {
  return processes.some(({ pid, started }) => startMarkOf(pid, started) === started);
}

/** Whether its command has ended, and something that it started runs on. */
export function hasLeftDaemon(record: ServiceRecord): boolean {
  return !!record.mark && !hasProcesses(record) && groupsWithMark(record.mark).length > 0;
}

/**
 * What a command has left behind cannot be seen, so it is taken to run until the machine restarts.
 * One with a stop command may return, and so leave something, at any time.
 */
export function isLive(record: ServiceRecord): boolean {
  const sinceBoot = Date.parse(record.startedAt ?? '') > Date.now() - uptime() * 1000;
  if (record.detached) return sinceBoot;
  return (sinceBoot && record.stop !== undefined) || hasProcesses(record);
}

export function isSameService(a: ServiceRecord, b: ServiceRecord): boolean {
  return a.root === b.root && isServiceOf(a, b);
}

/** What tells one checkout's services apart. */
export type ServiceName = Pick<ServiceRecord, 'name' | 'environment' | 'worker'>;

export function isServiceOf(
  record: ServiceName,
  { name, environment, worker = 0 }: ServiceName,
): boolean {
  return (
    record.name === name && record.environment === environment && (record.worker ?? 0) === worker
  );
}

export function newestFirst(records: ServiceRecord[]): ServiceRecord[] {
  const time = ({ startedAt = '' }: ServiceRecord): number => Date.parse(startedAt) || 0;
  return records.toSorted((a, b) => time(b) - time(a));
}

/** The lock in the machine's store that runs share while they test against it, and that stopping it takes. */
export function usageLockOfService({
  root,
  name,
  worker,
  environment = '',
}: ServiceRecord): string {
  return `rely ${digest(JSON.stringify([root, copyName(name, worker), environment]))}`;
}

export function fileOf({ environment, ...record }: ServiceName): string {
  const name = copyName(record.name, record.worker);
  return `${safeFileName(environment ? `${name}@${environment}` : name)}.json`;
}

function namesIn(path: string): string[] {
  try {
    return readdirSync(path)
      .filter((name) => name.endsWith('.json'))
      .sort();
  } catch {
    return [];
  }
}

function isServiceRecord(data: unknown): data is ServiceRecord {
  return (
    isMap(data) &&
    (data.version === 1 || (data.version === 2 && typeof data.root === 'string')) &&
    typeof data.name === 'string' &&
    Number.isInteger(data.group) &&
    Array.isArray(data.processes) &&
    data.processes.every(
      (entry) => isMap(entry) && Number.isInteger(entry.pid) && typeof entry.started === 'string',
    )
  );
}
