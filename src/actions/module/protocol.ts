import type { Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';

export type ModuleMember = 'check' | 'fix' | 'run';

/** Functions in the default export are `{ $function: true }`. */
export type ModuleDescription =
  { exported?: unknown } | { unloadable: { message: string; line?: number } };

/** What assure asks of the module host. */
export interface ModuleHostCalls {
  /** The host exits after the `last`, or after one that does not load. */
  describe(path: string, last: boolean): Promise<ModuleDescription>;
  /** The host exits after it. */
  call(path: string, member: ModuleMember): Promise<Answer>;
}

/** What the module host tells assure. */
export interface ModuleHostEvents {
  provide(values: Variables): void;
}
