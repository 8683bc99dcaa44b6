import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { outputOf } from './system-tool.js';
import { windowsStartMarkOf } from './windows.js';

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  /** Opaque. With the pid it names one process for good, even after the pid is reused. */
  started: string;
}

const hasProc = (): boolean => process.platform === 'linux' && existsSync('/proc/self/stat');

/** Every living process; zombies are not. POSIX only. */
export function listProcesses(): ProcessEntry[] {
  if (!hasProc()) return fromPs(['-A']);
  return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) ? fromProc(Number(name)) : []));
}

/**
 * When the process started, or undefined if there is none with that pid. Empty if there is one, and
 * the system will say no more. `like` is an earlier mark, with which this one is to be compared.
 */
export function startMarkOf(pid: number, like?: string): string | undefined {
  if (process.platform === 'win32') return windowsStartMarkOf(pid, like);
  return (hasProc() ? fromProc(pid) : fromPs(['-p', String(pid)]))[0]?.started;
}

let bootId: string | undefined;

function fromProc(pid: number): ProcessEntry[] {
  const stat = readOrNothing(`/proc/${pid}/stat`);
  // The name before these fields may itself hold spaces and brackets.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (stat === '' || fields[0] === 'Z' || fields[0] === 'X') return [];
  // Start times count from boot, so they repeat after a restart.
  bootId ??= readOrNothing('/proc/sys/kernel/random/boot_id').trim();
  const started = `${bootId}:${fields[19]}`;
  return [{ pid, parent: Number(fields[1]), group: Number(fields[2]), started }];
}

function fromPs(selection: string[]): ProcessEntry[] {
  const columns = ['pid=', 'ppid=', 'pgid=', 'stat=', 'lstart='].flatMap((name) => ['-o', name]);
  return outputOf('ps', [...selection, ...columns])
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , , state]) => state !== undefined && !state.startsWith('Z'))
    .map(([pid, parent, group, , ...started]) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      started: started.join(' '),
    }));
}

export function readOrNothing(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
