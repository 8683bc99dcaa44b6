import { hasProc, readBootId, readProcStat, forEachProcess, type ProcStat } from './procfs.js';
import { outputOf } from './system-tool.js';
import { windowsStartMarkOf } from './windows.js';

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  /** Opaque. With the pid it names one process for good, even after the pid is reused. */
  started: string;
}

/** Every living process; zombies are not. POSIX only. */
export function listProcesses(): ProcessEntry[] {
  if (!hasProc()) return fromPs(['-A']);
  const entries: ProcessEntry[] = [];
  forEachProcess(0, (pid) => {
    const stat = readProcStat(pid);
    if (stat) entries.push(entryOf(stat));
    return stat !== undefined;
  });
  return entries;
}

/**
 * When the process started, or undefined if there is none with that pid. Empty if there is one, and
 * the system will say no more. `like` is an earlier mark, with which this one is to be compared.
 */
export function startMarkOf(pid: number, like?: string): string | undefined {
  if (process.platform === 'win32') return windowsStartMarkOf(pid, like);
  if (!hasProc()) return fromPs(['-p', String(pid)])[0]?.started;
  const stat = readProcStat(pid);
  return stat && entryOf(stat).started;
}

function entryOf({ pid, parent, group, startTicks }: ProcStat): ProcessEntry {
  // Start times count from boot, so they repeat after a restart.
  return { pid, parent, group, started: `${readBootId()}:${startTicks}` };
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
