// Who has connected to a held port?
import { readFileSync, readlinkSync } from 'node:fs';
import type { Socket } from 'node:net';
import { basename } from 'node:path';
import { listProcesses } from '../cleanup/process-table.js';
import { environmentOf, hasProc } from '../cleanup/procfs.js';
import { entriesOf } from '../files/walk.js';
import { toolOutputSync } from '../process/spawn.js';
import { localhostVariable } from './routes.js';

export interface PortCaller {
  program: string;
  /** Its own id and those of its ancestors. Empty for another user's process. */
  pids: number[];
  /** The folder of its localhost, or of its nearest ancestor's. */
  folder?: string;
  suite?: string;
}

/** Undefined if that cannot be told, as when it has hung up already. */
export function callerOf({ remotePort, localPort }: Socket): PortCaller | undefined {
  if (!remotePort || !localPort || process.platform === 'win32') return undefined;
  const table = listProcesses();
  const candidates = table.map(({ pid }) => pid).sort((a, b) => b - a);
  const pid = hasProc() ? fromProc(remotePort, localPort, candidates) : fromLsof(remotePort);
  if (pid === undefined) return undefined;
  if (pid === 'foreign') return { program: 'a program', pids: [] };
  const parents = new Map(table.map((entry) => [entry.pid, entry.parent]));
  const pids: number[] = [];
  for (let at = pid; at > 0 && !pids.includes(at); at = parents.get(at) ?? 0) pids.push(at);
  const view = pids.map(viewOf).find(Boolean) ?? '';
  const fieldOf = (name: string): string | undefined => {
    const text = new RegExp(`"${name}":("(?:[^"\\\\]|\\\\.)*")`).exec(view)?.[1];
    return text && (JSON.parse(text) as string);
  };
  return { program: programOf(pid), pids, folder: fieldOf('folder'), suite: fieldOf('suite') };
}

function fromProc(from: number, to: number, pids: number[]): number | 'foreign' | undefined {
  const portOf = (address = ''): number => parseInt(address.split(':')[1] ?? '', 16);
  const row = ['tcp', 'tcp6']
    .flatMap((table) => orEmpty(() => readFileSync(`/proc/net/${table}`, 'utf8')).split('\n'))
    .map((line) => line.trim().split(/\s+/))
    .find((cells) => portOf(cells[1]) === from && portOf(cells[2]) === to && cells[9] !== '0');
  if (!row) return undefined;
  const isOpenIn = (pid: number): boolean =>
    entriesOf(`/proc/${pid}/fd`).some(
      ({ name }) => orEmpty(() => readlinkSync(`/proc/${pid}/fd/${name}`)) === `socket:[${row[9]}]`,
    );
  // A run as root may start programs as other users.
  const isForeign = process.getuid?.() !== 0 && Number(row[7]) !== process.getuid?.();
  return isForeign ? 'foreign' : pids.find(isOpenIn);
}

function fromLsof(from: number): number | undefined {
  const output = toolOutputSync('lsof', ['-nP', `-iTCP:${from}`, '-Fpn']) ?? '';
  const entry = output.split(/^p/m).find((lines) => lines.includes(`:${from}->`));
  return entry ? parseInt(entry) : undefined;
}

function viewOf(pid: number): string | undefined {
  const environment = hasProc()
    ? Buffer.from(environmentOf(pid) ?? '', 'latin1').toString()
    : toolOutputSync('ps', ['-wwE', '-o', 'command=', '-p', `${pid}`]);
  return environment?.split(`${localhostVariable}=`)[1]?.split('\0')[0];
}

function programOf(pid: number): string {
  const name = hasProc()
    ? orEmpty(() => readFileSync(`/proc/${pid}/cmdline`, 'utf8')).split(/[\0 ]/)[0]
    : toolOutputSync('ps', ['-o', 'comm=', '-p', `${pid}`]);
  return basename(name?.trim() ?? '') || 'a program';
}

/** A process may close a file, or end, while it is being read. */
function orEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}
