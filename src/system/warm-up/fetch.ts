// A process that makes a few requests and ends spends most of its time on `fetch` itself.
import { subscribe } from 'node:diagnostics_channel';
import { cachedDataVersionTag, setFlagsFromString } from 'node:v8';
import { hideDispatchers } from './dispatchers.js';

interface Wasm {
  Module: new (bytes: unknown) => unknown;
  compile: (bytes: unknown) => unknown;
}

/** V8's own, in Node 20 and in later versions. */
const usualBudgets = [1_800_000, 13_000_000];

let hasParser = false;

/** Loads and runs `fetch`, without a request. */
export async function warmUpFetch(): Promise<void> {
  const wasm = Reflect.get(globalThis, 'WebAssembly') as Wasm | undefined;
  if (!wasm || !('fetch' in globalThis)) return;
  const before = Object.getOwnPropertySymbols(globalThis);
  load(wasm);
  await (await fetch('data:,0')).json();
  hideDispatchers(Object.getOwnPropertySymbols(globalThis).filter((key) => !before.includes(key)));
}

/** Lets a process that makes a few requests, if any, end without delay. */
export function expectFewRequests(onRequest?: () => void): void {
  let restore: (() => void) | undefined;
  subscribe('undici:request:create', () => {
    if (!hasParser) restore = putOffOptimising();
    hasParser = true;
    onRequest?.();
  });
  subscribe('undici:request:headers', () => {
    restore?.();
    restore = undefined;
  });
}

/** Up to Node 22, this compiles the HTTP parser. Later versions wait for the first request. */
function load(wasm: Wasm): void {
  const { compile } = wasm;
  wasm.compile = (bytes) => {
    const restore = putOffOptimising();
    try {
      const parser = new wasm.Module(bytes);
      hasParser = true;
      return Promise.resolve(parser);
    } finally {
      restore();
    }
  };
  try {
    Reflect.get(globalThis, 'Response');
  } finally {
    wasm.compile = compile;
  }
}

/**
 * A request or two makes V8 optimise the parser's WebAssembly, and the process cannot exit until that
 * is done, a tenth of a second later. What is compiled from now on waits for far more work. Call the
 * result soon: while a flag is changed, Node's own modules cannot load from their compiled code.
 */
function putOffOptimising(): () => void {
  const tag = cachedDataVersionTag();
  setBudget(1_000_000_000);
  return () => {
    for (const budget of usualBudgets) if (cachedDataVersionTag() !== tag) setBudget(budget);
  };
}

function setBudget(budget: number): void {
  setFlagsFromString(`--wasm-tiering-budget=${budget}`);
}
