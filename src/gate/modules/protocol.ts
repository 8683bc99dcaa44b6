import type { Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';

export type ModuleMember = 'check' | 'fix' | 'run';

/** Functions in the default export are `{ $function: true }`. */
export type ModuleDescription =
  { exported?: unknown } | { unloadable: { message: string; line?: number } };

/** What assure asks of the module host. */
export interface ModuleHostCalls {
  /** Loads what the coming call is likely to want. */
  preload(wanted: { jiti: boolean; fetch: boolean }): Promise<void>;
  /** The host exits after the `last`, or after one that does not load. */
  describe(path: string, last: boolean): Promise<ModuleDescription>;
  /** The host exits after it. */
  call(
    path: string,
    member: ModuleMember,
    strict: boolean,
    env: Variables,
  ): Promise<{ answer: Answer; fetched: boolean }>;
}

/** What the module host tells assure. */
export interface ModuleHostEvents {
  provide(values: Variables): void;
  /** Completes a sentence about the module. */
  warn(text: string): void;
}
