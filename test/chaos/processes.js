import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

function read(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** Whatever a round starts inherits its CHAOS_WORLD. A zombie has no environment. */
function belongs(pid, world) {
  return read(pid, 'environ').split('\0').includes(`CHAOS_WORLD=${world}`);
}

export function processesOf(world) {
  return readdirSync('/proc')
    .filter((pid) => /^\d+$/.test(pid) && belongs(pid, world))
    .map((pid) => ({ pid: Number(pid), command: read(pid, 'cmdline').replaceAll('\0', ' ') }));
}

/** Signals a process only if it is this round's. Says whether it did. */
export function signalOwn(pid, world, signal) {
  try {
    return belongs(pid, world) && process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** The round's processes that are still there after ten seconds, but for those that may stay. */
export async function survivors(world, mayStay) {
  const deadline = performance.now() + 10_000;
  for (let pause = 20; ; pause = Math.min(pause * 2, 500)) {
    await sleep(pause);
    const left = processesOf(world).filter(({ command }) => !mayStay?.test(command));
    if (left.length === 0 || performance.now() > deadline) return left;
  }
}
