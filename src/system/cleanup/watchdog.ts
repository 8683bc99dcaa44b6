import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { entryPath } from '../entry.js';
import { markVariable } from './mark-variable.js';

// Each line on its input is the whole list of groups and marks, so only the last one matters. A shell does
// the waiting because it starts in a millisecond; Node starts only if there is something to end.
// The removal has a second try because an orphaned mkfifo may still be filling the folder.
const waitInShell = `trap '' INT TERM HUP
while IFS= read -r line; do case $line in /*) folder=$line;; *) groups=$line;; esac; done
[ -z "$groups" ] || "$0" "$1" $groups
[ -z "$folder" ] || rm -rf "$folder" || { sleep 1; rm -rf "$folder"; }`;

/** A process that outlives a killed assure just long enough to end what it had running. */
class Watchdog {
  private readonly groups = new Set<number | string>();
  private input?: Socket;
  private processId?: number;

  /** Undefined until something has been guarded. */
  get pid(): number | undefined {
    return this.processId;
  }

  /** Takes a process group, the mark of a child's daemons, or `pid-N` for a process in our own group. */
  guard(group: number | string): void {
    this.groups.add(group);
    this.tell([...this.groups].join(' '));
  }

  release(...groups: (number | string)[]): void {
    const known = groups.filter((group) => this.groups.delete(group));
    if (known.length > 0) this.tell([...this.groups].join(' '));
  }

  removeAfterwards(folder: string): void {
    this.tell(folder);
  }

  private tell(line: string): void {
    (this.input ??= this.start()).write(`${line}\n`);
  }

  private start(): Socket {
    const reaper = entryPath('reaper.js');
    const [file, args] =
      process.platform === 'win32'
        ? [process.execPath, [reaper]]
        : ['/bin/sh', ['-c', waitInShell, process.execPath, reaper]];
    const child = spawn(file, args, {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      windowsHide: true,
      env: helperEnv(),
    });
    const input = child.stdin as Socket;
    child.on('error', () => {}).unref();
    input.on('error', () => {}).unref();
    this.processId = child.pid;
    return input;
  }
}

/** Our own helpers must not load what the user's NODE_OPTIONS ask for, nor be ended by an outer assure. */
export function helperEnv(): NodeJS.ProcessEnv {
  return {
    ...process.env,
    NODE_OPTIONS: undefined,
    NODE_EXTRA_CA_CERTS: undefined,
    [markVariable]: undefined,
  };
}

export const watchdog = new Watchdog();
