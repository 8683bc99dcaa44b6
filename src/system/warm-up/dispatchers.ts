// Node's `fetch` and the `undici` package share a global dispatcher, which belongs to whichever loads
// first. The package's interceptors fail on Node's, so loading `fetch` early must not change who that is.
import { builtin } from '../builtin.js';

/** Node loads `fetch` when one of these is first read. */
const classes = ['Headers', 'Request', 'Response', 'FormData', 'WebSocket', 'EventSource'];

/** Empties these properties of `globalThis` until Node would have filled them by itself. */
export function hideDispatchers(keys: symbol[]): void {
  const globals = globalThis as unknown as Record<symbol, unknown>;
  const hidden = keys.map((key) => [key, globals[key]] as const);
  for (const key of keys) globals[key] = undefined;
  const show = (): void => {
    for (const [key, dispatcher] of hidden) globals[key] ??= dispatcher;
  };
  const nodesFetch = globalThis.fetch;
  globalThis.fetch = function fetch(input, init = undefined) {
    show();
    return nodesFetch(input, init);
  };
  for (const owner of [globalThis, builtin('node:http')])
    for (const name of classes) beforeFirstRead(owner, name, show);
}

function beforeFirstRead(owner: object, name: string, listener: () => void): void {
  const original = Object.getOwnPropertyDescriptor(owner, name);
  if (!original) return;
  const restored = (): object => Object.defineProperty(owner, name, original);
  Object.defineProperty(owner, name, {
    get: () => (listener(), Reflect.get(restored(), name) as unknown),
    set: (value) => Reflect.set(restored(), name, value),
  });
}
