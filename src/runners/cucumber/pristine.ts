// What a suite may change under the host or a worker, taken before any of its code loads.
const { setImmediate } = globalThis;
const realNextTick = Reflect.get(process, 'nextTick');
let usersNextTick: typeof realNextTick | undefined;

/** Where cucumber-js was started, wherever a step has since gone. */
export const projectFolder = process.cwd();
export const exit = process.exit.bind(process);
export const realNow = Date.now;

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
