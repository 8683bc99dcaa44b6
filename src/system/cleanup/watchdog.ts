import { entryPath } from '../entry.js';
import { startHelper, type Helper } from '../process/spawn.js';

// Each line on its input is the whole list of groups and marks, so only the last one matters. A shell does
// the waiting because it starts in a millisecond; Node starts only if there is something to end.
// The removal has a second try because an orphaned mkfifo may still be filling the folder.
const waitInShell = `trap '' INT TERM HUP
while IFS= read -r line; do case $line in /*) folder=$line;; *) groups=$line;; esac; done
[ -z "$groups" ] || "$0" "$1" $groups
[ -z "$folder" ] || rm -rf "$folder" || { sleep 1; rm -rf "$folder"; }`;

/** A process group, the mark of a child's daemons, or `pid-N` for a process in our own group. */
type Guarded = number | string;

/** A process that outlives a killed assure just long enough to end what it had running. */
class Watchdog {
  private readonly groups = new Set<Guarded>();
  private helper?: Helper;

  /** Undefined until something has been guarded. */
  get pid(): number | undefined {
    return this.helper?.pid;
  }

  guard(...groups: Guarded[]): void {
    const known = this.groups.size;
    for (const group of groups) this.groups.add(group);
    if (this.groups.size > known) this.tellGroups();
  }

  release(...groups: Guarded[]): void {
    if (groups.filter((group) => this.groups.delete(group)).length > 0) this.tellGroups();
  }

  removeAfterwards(folder: string): void {
    this.tell(folder);
  }

  private tellGroups(): void {
    this.tell([...this.groups].join(' '));
  }

  private tell(line: string): void {
    const reaper = entryPath('reaper.js');
    this.helper ??=
      process.platform === 'win32'
        ? startHelper(process.execPath, [reaper])
        : startHelper('/bin/sh', ['-c', waitInShell, process.execPath, reaper]);
    this.helper.input.write(`${line}\n`);
  }
}

export const watchdog = new Watchdog();
