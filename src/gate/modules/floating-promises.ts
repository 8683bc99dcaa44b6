import { promiseHooks } from 'node:v8';

/** Reading a stack takes microseconds, so a check that makes millions of promises is watched in part. */
const mostWatched = 20_000;

/** `user`: the user's async function, or their `.then`. `library`: what a library gave back to them. */
export type Maker = 'user' | 'library';

/** The promises that are pending, and that nothing awaits or has put a `.then` on. */
export class FloatingPromises {
  private readonly floating = new Map<Promise<unknown>, Maker>();
  private seen = 0;
  private readonly stopSettled = promiseHooks.onSettled((promise) => this.floating.delete(promise));
  private readonly stopInit = promiseHooks.onInit(
    (promise, parent: Promise<unknown> | undefined) => {
      if (parent) this.floating.delete(parent);
      const maker =
        ++this.seen > mostWatched ? undefined : makerOf(callers(), parent !== undefined);
      if (maker) this.floating.set(promise, maker);
    },
  );

  has(maker: Maker): boolean {
    return [...this.floating.values()].includes(maker);
  }

  stop(): void {
    this.stopInit();
    this.stopSettled();
  }
}

function makerOf(frames: NodeJS.CallSite[], hasParent: boolean): Maker | undefined {
  const builtIns = frames.findIndex((frame) => frame.getFileName());
  if (builtIns < 0) return undefined;
  const through = frames.slice(0, builtIns).map((frame) => frame.getFunctionName());
  // The engine makes these for an `await`, and for each entrant of `Promise.race` and its kin.
  if (hasParent && through.length === 0) return undefined;
  if (through.length > 1 && through.some((name) => /^(race|any|all|allSettled)$/.test(name ?? '')))
    return undefined;
  const [maker, ...outer] = frames.slice(builtIns).map((frame) => frame.getFileName() ?? '');
  if (maker?.startsWith('node:')) return undefined;
  if (!isUsers(maker)) return outer.some(isUsers) ? 'library' : undefined;
  // `.catch` says that a failure is of no interest, and `new Promise` may only wait for an event.
  return through.some((name) => name === 'catch' || name === 'Promise') ? undefined : 'user';
}

function isUsers(file: string = ''): boolean {
  return file !== '' && !/^node:|[\\/]node_modules[\\/]|[\\/]dist[\\/]lib[\\/]/.test(file);
}

/** The frames under the hook, without the cost of making text of them. */
function callers(): NodeJS.CallSite[] {
  const { stackTraceLimit } = Error;
  const prepare: unknown = Reflect.get(Error, 'prepareStackTrace');
  const holder: { stack?: NodeJS.CallSite[] } = {};
  Object.assign(Error, {
    stackTraceLimit: 9,
    prepareStackTrace: (_: Error, sites: unknown) => sites,
  });
  Error.captureStackTrace(holder, callers);
  const frames = (holder.stack ?? []).slice(1).filter((frame) => !frame.isAsync());
  Object.assign(Error, { stackTraceLimit, prepareStackTrace: prepare });
  // With other hooks in use, Node calls ours through a function of its own.
  return frames.filter((frame) => frame.getFileName() !== 'node:internal/promise_hooks');
}
