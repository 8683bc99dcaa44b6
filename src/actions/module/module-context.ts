// The attribute lets CommonJS projects read these declarations.
import type { Shell } from 'zx/core' with { 'resolution-mode': 'import' };

/** What a module's `check`, `fix` and `run` are given. */
export interface ModuleContext<Fields = Record<string, unknown>> {
  /** zx's `$`, running in the project root. It is loaded when first used. */
  $: Shell;
  /** The variables of the run, provided values included. */
  env: Record<string, string | undefined>;
  /** Aborted on a time-out or an interrupt, a few seconds before the process is killed. */
  signal: AbortSignal;
  /** Writes to this assurance's log, as `console.log` does. */
  log: (...values: unknown[]) => void;
  /** In the check and the fixer of a pool: the member that they are about. */
  member: Fields & { id: string };
  /** Sets variables for everything that runs later. */
  provide: (values: Record<string, string | number | boolean>) => void;
}
