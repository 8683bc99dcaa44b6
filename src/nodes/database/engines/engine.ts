import type { ProbeContext } from '../../../actions/probes/context.js';
import type { Answer } from '../../../model/answer.js';
import type { Variables } from '../../../model/definitions.js';

/** One kind of database server. */
export interface DatabaseEngine {
  /** Matches the start of its URLs, such as `postgres`. */
  schemes: RegExp;
  /** Whether the database at the URL answers a query. */
  probe(url: string, context: ProbeContext): Promise<Answer>;
  /** It connects only when it is first used. */
  open(url: string, options: ServerOptions): Promise<DatabaseServer>;
}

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

/** Builds a template at this URL. Gives the fingerprint to keep it under, or undefined if it failed. */
export type Migrate = (url: string) => Promise<string | undefined>;

/** The templates and copies of one config entry on one server. What a run gets is its own until `close`. */
export interface DatabaseServer {
  /** The same for all runs that share these templates. */
  readonly identity: string;
  /** What the URL sets that a migration may depend on. */
  readonly settings: unknown;
  urlOf(name: string): string;
  /** The name of a whole copy that no other run has: the one so named, or the latest with these facts. */
  claimCopy(wanted: string | CopyFacts, signal: AbortSignal): Promise<string | undefined>;
  /** The name of the template, which is built if no run has yet. Undefined if the migration failed. */
  template(fingerprint: string, migrate: Migrate, waiting: Waiting): Promise<string | undefined>;
  /** Makes and claims a copy, and gives its name. */
  copy(template: string, facts: CopyFacts, signal: AbortSignal): Promise<string>;
  /** Drops what is out of date and unused, but for `held`. */
  sweep(held: string, current: CurrentDatabases, signal: AbortSignal): Promise<void>;
  /** What went wrong on the server, and what to do about it. */
  explain(error: unknown): string;
  close(): void;
}

export interface Waiting {
  signal: AbortSignal;
  onWait: () => void;
}

/** What this run wants kept. With `reset`, no copy of an earlier run. */
export interface CurrentDatabases extends Omit<CopyFacts, 'worker'> {
  reset: boolean;
}
