// What a suite may change under a worker, taken before any of its code loads.
import fs from 'node:fs';

const { setImmediate } = globalThis;
const realNextTick = Reflect.get(process, 'nextTick');
let usersNextTick: typeof realNextTick | undefined;

const timers = ['setTimeout', 'clearTimeout', 'setImmediate', 'clearImmediate', 'queueMicrotask'];
const originals = [snapshotOf(globalThis, timers), snapshotOf(fs, Object.keys(fs))];

/** Where cucumber-js was started, wherever a step has since gone. */
export const projectFolder = process.cwd();
export const exit = process.exit.bind(process);
export const realNow = Date.now;
export const realSetInterval = setInterval;

/** Node reports a promise that was rejected and never awaited only once the event loop turns. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Node delivers messages through `process.nextTick`, so under fake timers none would arrive. */
export function useRealTicks(): void {
  const current = Reflect.get(process, 'nextTick');
  if (current === realNextTick) return;
  usersNextTick = current;
  process.nextTick = realNextTick;
}

export function useUsersTicks(): void {
  if (usersNextTick) process.nextTick = usersNextTick;
  usersNextTick = undefined;
}

/** Runs the user's code with its own `process.nextTick`, and puts the real one back after. */
export async function withUsersTicks<T>(work: () => Promise<T>): Promise<T> {
  useUsersTicks();
  try {
    return await work();
  } finally {
    useRealTicks();
  }
}

/** For what must work in the middle of a step, whatever that has faked. */
export function withRealTicks(work: () => void): void {
  const current = Reflect.get(process, 'nextTick');
  process.nextTick = realNextTick;
  try {
    work();
  } finally {
    process.nextTick = current;
  }
}

/** Undoes fake timers and a patched `fs` that the suite left on, so that reports can be written. */
export function restoreOriginals(): void {
  for (const { owner, values } of originals) Object.assign(owner, values);
}

function snapshotOf(owner: object, names: string[]): { owner: object; values: object } {
  const plain = names.filter((name) => Object.getOwnPropertyDescriptor(owner, name)?.writable);
  const entries = plain.map((name): [string, unknown] => [name, Reflect.get(owner, name)]);
  return { owner, values: Object.fromEntries(entries) };
}
