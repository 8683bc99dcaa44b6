import type { Variables } from '../../model/definitions.js';
import { listProcesses, startMarkOf } from '../../system/cleanup/process-table.js';
import { scratchPath } from '../../system/files/scratch.js';
import type { Log } from '../../system/logs/log.js';
import { startProcess, type Child } from '../../system/process/child.js';
import { quote } from '../../system/process/quote.js';
import type { ServiceRecord } from './records.js';

/** Starts a service's command in a process group of its own. */
export function launch(
  command: string,
  options: { cwd: string; env: Variables; log: Log; signal: AbortSignal },
): Promise<Child> {
  return startProcess({ kind: 'shell', command: wrapped(command), service: true }, options);
}

function wrapped(command: string): string {
  if (process.platform === 'win32') return command;
  const fifo = quote(scratchPath('input'), 'posix');
  // Some watchers exit when their input ends. A FIFO that its reader also holds open never does.
  const openInput = `mkfifo ${fifo} 2>/dev/null && exec 0<>${fifo}; rm -f ${fifo}; `;
  // The shell stays for as long as anything that the command put in the background.
  return `${openInput}${command}\nset -- $?; [ $1 != 0 ] || wait; exit $1`;
}

export function processesOf(group: number): ServiceRecord['processes'] {
  if (process.platform === 'win32') return [{ pid: group, started: startMarkOf(group) ?? '' }];
  return listProcesses()
    .filter((entry) => entry.group === group)
    .map(({ pid, started }) => ({ pid, started }));
}
