import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { listProcesses, type ProcessEntry } from './process-table.js';
import { endWindowsTree } from './windows.js';

/** How long a process has between TERM and KILL. */
export const graceMs = 3000;

const impatience = new AbortController();

/** Aborted by a second Ctrl-C: no grace period is waited out after it. */
export const hurried: AbortSignal = impatience.signal;

setMaxListeners(0, hurried);

export function skipGrace(): void {
  impatience.abort();
}

/** False once the group is certainly empty. It costs one system call. */
export function groupMayLive(group: number): boolean {
  return process.platform !== 'win32' && signalGroup(group, 0);
}

export interface TreeEnding {
  /** It came to KILL. */
  killed: boolean;
  /** What is still there, in a sentence. */
  left?: string;
}

/**
 * Ends the process group that `leader` started, and the groups that its descendants made for
 * themselves, as browsers and nested tools do: TERM, a grace period, KILL.
 */
export async function endTree(leader: number, grace: number = graceMs): Promise<TreeEnding> {
  // These would stand for the whole machine.
  if (leader <= 1) return { killed: false };
  // A console program in the background cannot be asked to stop there, only ended.
  if (process.platform === 'win32') return { killed: false, left: await endWindowsTree(leader) };
  const groups = new Set([leader]);
  const signalAll = (signal: NodeJS.Signals): void => {
    addGroupsOfDescendants(groups, listProcesses());
    for (const group of groups) signalGroup(group, signal);
  };
  signalAll('SIGTERM');
  if (await emptied(groups, grace, hurried)) return { killed: false };
  signalAll('SIGKILL');
  await emptied(groups, 2000);
  const left = listProcesses().filter(({ group }) => groups.has(group));
  const pids = left.map(({ pid }) => pid).join(', ');
  return { killed: true, left: pids ? `process ${pids} could not be ended` : undefined };
}

function addGroupsOfDescendants(groups: Set<number>, processes: ProcessEntry[]): void {
  const groupOf = new Map(processes.map(({ pid, group }) => [pid, group]));
  const ownGroup = groupOf.get(process.pid);
  for (const known of groups) {
    for (const { parent, group } of processes) {
      if (groupOf.get(parent) === known && group !== ownGroup) groups.add(group);
    }
  }
}

async function emptied(
  groups: Set<number>,
  withinMs: number,
  stop?: AbortSignal,
): Promise<boolean> {
  const deadline = performance.now() + withinMs;
  for (let pause = 2; ; pause = Math.min(pause * 2, 50)) {
    if (![...groups].some(groupMayLive)) return true;
    // A zombie still answers signals, and in a container nobody may ever reap it.
    const living = listProcesses();
    if (living.length > 0 && !living.some(({ group }) => groups.has(group))) return true;
    if (stop?.aborted || performance.now() > deadline) return false;
    await sleep(pause);
  }
}

export function signalGroup(group: number, signal: NodeJS.Signals | 0): boolean {
  try {
    // 0 and 1 would mean our own group and every process.
    return group > 1 && process.kill(-group, signal);
  } catch {
    return false;
  }
}
