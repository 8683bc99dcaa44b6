import { promiseHooks } from 'node:v8';

/** Reading a stack takes microseconds, so a check that makes millions of promises is watched in part. */
const mostWatched = 20_000;

/**
 * `work`: the user's async function, or their `.then`. `maybe`: what may also be pending for good,
 * such as a library's promise, or a `new Promise` that waits for an event.
 */
export type Floating = 'work' | 'maybe';

/** The promises that are pending, and that nothing awaits or has put a `.then` on. */
export class FloatingPromises {
  private readonly floating = new Map<Promise<unknown>, Floating>();
  private seen = 0;
  private lastAwait?: { promise: Promise<unknown>; parent: Promise<unknown>; was?: Floating };
  readonly stop = promiseHooks.createHook({
    init: (promise, parent) => this.note(promise, parent),
    settled: (promise) => this.floating.delete(promise),
  }) as () => void;

  has(kind: Floating): boolean {
    return [...this.floating.values()].includes(kind);
  }

  private note(promise: Promise<unknown>, parent: Promise<unknown> | undefined): void {
    const was = parent && this.floating.get(parent);
    if (parent) this.floating.delete(parent);
    if (++this.seen > mostWatched) return;
    const frames = callers();
    if (!parent || !frames[0]?.getFileName()) {
      const kind = classify(frames);
      if (kind) this.floating.set(promise, kind);
      return;
    }
    // The engine made this one for an `await`. To await a mere thenable it makes two, and names the
    // async function's own promise as the parent of the first, though nothing awaits that.
    const last = this.lastAwait;
    if (last?.promise === parent && last.was) this.floating.set(last.parent, last.was);
    this.lastAwait = { promise, parent, was };
  }
}

function classify(frames: NodeJS.CallSite[]): Floating | undefined {
  const builtIns = frames.findIndex((frame) => frame.getFileName());
  if (builtIns < 0) return undefined;
  const through = frames.slice(0, builtIns).map((frame) => frame.getFunctionName());
  // One is made for each entrant of `Promise.race` and its kin, and the losers' stay pending.
  if (through.length > 1 && through.some((name) => /^(race|any|all|allSettled)$/.test(name ?? '')))
    return undefined;
  const [maker, ...outer] = frames.slice(builtIns).map((frame) => frame.getFileName() ?? '');
  if (maker?.startsWith('node:')) return undefined;
  if (!isUsers(maker)) return outer.some(isUsers) ? 'maybe' : undefined;
  return through.some((name) => name === 'catch' || name === 'Promise') ? 'maybe' : 'work';
}

function isUsers(file: string = ''): boolean {
  return file !== '' && !/^node:|[\\/]node_modules[\\/]|[\\/]dist[\\/]lib[\\/]/.test(file);
}

/** The frames under `note` and the hook, without the cost of making text of them. */
function callers(): NodeJS.CallSite[] {
  const { stackTraceLimit } = Error;
  const prepare: unknown = Reflect.get(Error, 'prepareStackTrace');
  const holder: { stack?: NodeJS.CallSite[] } = {};
  Object.assign(Error, {
    stackTraceLimit: 10,
    prepareStackTrace: (_: Error, sites: unknown) => sites,
  });
  Error.captureStackTrace(holder, callers);
  const frames = (holder.stack ?? []).slice(2).filter((frame) => !frame.isAsync());
  Object.assign(Error, { stackTraceLimit, prepareStackTrace: prepare });
  // With other hooks in use, Node calls ours through a function of its own.
  return frames.filter((frame) => frame.getFileName() !== 'node:internal/promise_hooks');
}
