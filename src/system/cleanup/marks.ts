// A daemon leaves its group and its parent, but keeps its environment. Only Linux lets us read that.
import { readdirSync } from 'node:fs';
import { markVariable } from './mark-variable.js';
import { readOrNothing, listProcesses } from './process-table.js';
import { endTree } from './process-tree.js';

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
  const entries = marks.map((mark) => `${markVariable}=${mark}\0`);
  // One that is being ended may start another, as a supervisor does.
  for (let round = 0; round < 3; round++) {
    const marked = pidsAfter(afterPid).filter((pid) => {
      const environment = readOrNothing(`/proc/${pid}/environ`);
      return entries.some((entry) => environment.includes(entry));
    });
    if (marked.length === 0) return;
    const found = listProcesses().filter(({ pid }) => marked.includes(pid));
    const groups = new Set(found.map(({ group }) => group));
    await Promise.all([...groups].map((group) => endTree(group, graceMs)));
  }
}

function pidsAfter(pid: number): number[] {
  const newest = Number(readOrNothing('/proc/loadavg').split(' ').at(-1));
  // Nothing has started since, as after a check that is only a shell's built-in.
  if (newest === pid && pid > 0) return [];
  // Pids start again from the bottom when they run out.
  const lowest = newest > pid ? pid : 0;
  try {
    return readdirSync('/proc')
      .map(Number)
      .filter((other) => other > lowest);
  } catch {
    return [];
  }
}
