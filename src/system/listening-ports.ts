import { readFileSync, readlinkSync } from 'node:fs';
import { listProcesses } from './cleanup/process-table.js';
import { hasProc } from './cleanup/procfs.js';
import { entriesOf } from './files/walk.js';
import { toolOutputSync } from './process/spawn.js';

/** The TCP ports on which these process groups listen. None where the system does not tell. */
export function listeningPortsOf(groups: number[]): number[] {
  if (process.platform === 'win32') return [];
  const pids = listProcesses().flatMap(({ pid, group }) => (groups.includes(group) ? pid : []));
  if (pids.length === 0) return [];
  return [...new Set(hasProc() ? fromProc(pids) : fromLsof(pids))].sort((a, b) => a - b);
}

function fromProc(pids: number[]): number[] {
  const open = new Set(
    pids.flatMap((pid) =>
      entriesOf(`/proc/${pid}/fd`).map(({ name }) =>
        orNothing(() => readlinkSync(`/proc/${pid}/fd/${name}`)),
      ),
    ),
  );
  const rows = ['tcp', 'tcp6'].flatMap((table) =>
    orNothing(() => readFileSync(`/proc/net/${table}`, 'utf8')).split('\n'),
  );
  return rows.flatMap((row) => {
    const [, local = '', , state, , , , , , inode] = row.trim().split(/\s+/);
    const isListening = state === '0A' && open.has(`socket:[${inode}]`);
    return isListening ? parseInt(local.split(':')[1] ?? '', 16) : [];
  });
}

function fromLsof(pids: number[]): number[] {
  const output = toolOutputSync('lsof', [
    '-a',
    '-nP',
    '-iTCP',
    '-sTCP:LISTEN',
    '-Fn',
    '-p',
    pids.join(','),
  ]);
  return (output?.match(/(?<=:)\d+$/gm) ?? []).map(Number);
}

/** A process may close a file, or end, while it is being read. */
function orNothing(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}
