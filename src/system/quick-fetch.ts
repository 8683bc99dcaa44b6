import { subscribe } from 'node:diagnostics_channel';
import { setFlagsFromString } from 'node:v8';

let isReady = false;

/**
 * Loads what `fetch` needs. A request or two makes V8 optimise the HTTP parser's WebAssembly,
 * and the process cannot exit until that is done, a tenth of a second later. So it waits for more.
 */
export function prepareFetch(): void {
  if (isReady) return;
  isReady = true;
  // First, since Node's compiled code for it does not fit once a flag has changed.
  Reflect.get(globalThis, 'Response');
  setFlagsFromString('--wasm-tiering-budget=1000000000');
}

/** For a process that makes a few requests, if any, and ends. */
export function prepareFetchOnUse(onRequest?: () => void): void {
  subscribe('undici:request:create', () => {
    prepareFetch();
    onRequest?.();
  });
}
