export type AnyFunction = (...args: unknown[]) => unknown;

/**
 * Puts a proxy in place of `owner[name]`, where this Node has such a function. A proxy keeps the
 * function's name, length and properties, such as the one that `util.promisify` looks for.
 */
export function wrap(owner: object, name: string, traps: ProxyHandler<AnyFunction>): void {
  const original: unknown = Reflect.get(owner, name);
  if (typeof original === 'function')
    Reflect.set(owner, name, new Proxy(original as AnyFunction, traps));
}

/** Has `look` see the arguments of each call, which then goes on as it is. */
export function beforeEachCall(owner: object, name: string, look: (args: unknown[]) => void): void {
  wrap(owner, name, {
    apply(original, self, args: unknown[]) {
      look(args);
      return Reflect.apply(original, self, args);
    },
  });
}
