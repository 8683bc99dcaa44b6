/** What the module host shares with `eventually`, of which the user's module loads its own copy. */
export interface HostLink {
  /** How many calls of `eventually` are under way. */
  polls: number;
}

export const hostLink: unique symbol = Symbol.for('assure.module-host');

/** Undefined outside a module's check, fixer or task. */
export function linkToHost(): HostLink | undefined {
  return (globalThis as { [hostLink]?: HostLink })[hostLink];
}
