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

/** Too short for the pid of a group that has ended to be given out again. */
const forgetWithinMs = 10;

/** A process group, the mark of a child's daemons, or `pid-N` for a process in our own group. */
type Guarded = number | string;

/** A process that outlives a killed assure just long enough to end what it had running. */
class Watchdog {
  private readonly groups = new Set<Guarded>();
  private untold?: NodeJS.Timeout;
  private input?: Socket;
  private processId?: number;

  /** Undefined until something has been guarded. */
  get pid(): number | undefined {
    return this.processId;
  }

  guard(...groups: Guarded[]): void {
    const known = this.groups.size;
    for (const group of groups) this.groups.add(group);
    if (this.groups.size > known) this.tellGroups();
  }

  release(...groups: Guarded[]): void {
    if (this.remove(groups)) this.tellGroups();
  }

  /** For what has ended. Each line wakes the shell, so this waits a moment for the next child's line. */
  forget(...groups: Guarded[]): void {
    if (this.remove(groups))
      this.untold ??= setTimeout(() => this.tellGroups(), forgetWithinMs).unref();
  }

  removeAfterwards(folder: string): void {
    this.tell(folder);
  }

  /** Whether any of them was guarded. */
  private remove(groups: Guarded[]): boolean {
    return groups.filter((group) => this.groups.delete(group)).length > 0;
  }

  private tellGroups(): void {
    clearTimeout(this.untold);
    this.untold = undefined;
    this.tell([...this.groups].join(' '));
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
    process.on('exit', () => this.untold && this.tellGroups());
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
