// A daemon leaves its group and its parent, but keeps its environment. Only Linux lets us read that.
import { markVariable } from './mark-variable.js';
import { endTree } from './process-tree.js';
import { environmentOf, readProcStat, forEachProcess } from './procfs.js';

const prefix = `mark-${Math.random().toString(36).slice(2)}`;
let made = 0;

export function newMark(): string {
  return `${prefix}-${++made}`;
}

export function isMark(word: string): boolean {
  return word.startsWith('mark-');
}

/** Ends every process that has one of these marks. Those with a pid up to `afterPid` are not read. */
export async function endMarked(
  marks: string[],
  afterPid: number,
  graceMs?: number,
): Promise<void> {
  if (process.platform !== 'linux' || marks.length === 0) return;
  // One that is being ended may start another, as a supervisor does.
  for (let round = 0; round < 3; round++) {
    const groups = markedGroups(marks, afterPid);
    if (groups.length === 0) return;
    await Promise.all(groups.map((group) => endTree(group, graceMs)));
  }
}

/** The process groups in which something has this mark. None off Linux. */
export function groupsWithMark(mark: string): number[] {
  return process.platform === 'linux' ? markedGroups([mark], 0) : [];
}

function markedGroups(marks: string[], afterPid: number): number[] {
  const entries = marks.map((mark) => `${markVariable}=${mark}\0`);
  const groups = new Set<number>();
  forEachProcess(afterPid, (pid) => {
    const environment = environmentOf(pid);
    if (environment === undefined) return false;
    if (!entries.some((entry) => environment.includes(entry))) return true;
    const stat = readProcStat(pid);
    if (stat) groups.add(stat.group);
    return stat !== undefined;
  });
  return [...groups];
}
