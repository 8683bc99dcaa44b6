// What an engine offers for copies on a server of the user's.
import type { DatabaseLocation } from '../../../model/database.js';
import type { Variables } from '../../../model/definitions.js';
import type { DataAccess } from '../undo/access.js';

export interface ServerOptions {
  root: string;
  env: Variables;
  /** With `entry`, tells these databases from all others on the server. */
  project: string;
  entry: string;
}

/** Which copy a run wants. `checkout` stands for the machine, the folder and the environment. */
export interface CopyFacts {
  fingerprint: string;
  checkout: string;
  worker: number;
}

export interface TemplateRequest {
  fingerprint: string;
  /** No earlier template will do. */
  anew: boolean;
  /** Builds it in this database. Gives the fingerprint to keep it under, or undefined if it failed. */
  migrate: (name: string, wasUsed: () => Promise<boolean>) => Promise<string | undefined>;
  signal: AbortSignal;
  onWait: () => void;
}

/** The templates and copies of one config entry on one server. What a run gets is its own until `close`. */
export interface DatabaseServer {
  /** The same for all runs that share these templates. */
  readonly identity: string;
  /** What the URL sets that a migration may depend on. */
  readonly settings: unknown;
  locationOf(name: string): DatabaseLocation;
  /** The variables that lead the engine's own client there. */
  clientVariables(name: string): Variables;
  /** The name of a whole copy that no other run has: the one so named, or the latest with these facts. */
  claimCopy(wanted: string | CopyFacts, signal: AbortSignal): Promise<string | undefined>;
  /** The name of the template, which is built if no run has yet. Undefined if the migration failed. */
  template(request: TemplateRequest): Promise<string | undefined>;
  /** Makes and claims a copy, and gives its name. It takes the place of `held`, which this run has. */
  copy(template: string, facts: CopyFacts, signal: AbortSignal, held?: string): Promise<string>;
  dataOf(name: () => string, signal: AbortSignal): DataAccess;
  /** Drops what is out of date and unused, but for `held`. */
  sweep(held: string, current: CurrentDatabases, signal: AbortSignal): Promise<void>;
  /** What went wrong on the server, and what to do about it. */
  explain(error: unknown): string;
  /** What to do about a failed migration, from what it printed. */
  advise(output: string): string | undefined;
  close(): void;
}

/** What this run wants kept. */
export interface CurrentDatabases extends Omit<CopyFacts, 'worker'> {
  /** Whether this checkout's databases of that entry are to go at once. */
  isRemoved(entry?: string): boolean;
}
