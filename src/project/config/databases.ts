// The `databases` entries of the config: their keys, their schema, and the node that each gives.
import type * as v from 'valibot';
import type { DatabaseSettings } from '../../model/database.js';
import { engineNames } from '../../nodes/database/engines/index.js';
import {
  command,
  described,
  flag,
  object,
  optional,
  variableName,
  type Shape,
} from '../../schema/shapes.js';
import { databaseUrl } from './probe-schema.js';

export interface DatabaseKeys {
  /** A server on which assure may create databases. The one that it names is only connected to. */
  url: string;
  /** A command that builds the schema and seed data, in the database that `provides` names. */
  migrate?: string;
  /** What `migrate` depends on. By default, the project's source. */
  inputs?: string[];
  /** The variable that gets each worker's URL. By default, `DATABASE_URL`. */
  provides?: string;
  /** `false` keeps what tests wrote. By default, each `assure test` starts from the template. */
  reset?: boolean;
}

/** `common` has the keys that other nodes have too. */
export function databaseSchema(
  common: v.ObjectEntries,
  inputs: Shape<string[]>,
): Shape<DatabaseKeys> {
  return object({
    url: described(databaseUrl(engineNames), 'A server on which assure may create databases.'),
    migrate: optional(command, 'A command that builds the schema and seed data.'),
    inputs: optional(inputs, 'What migrate depends on. By default, the source.'),
    provides: optional(variableName, "The variable that gets each worker's URL: DATABASE_URL."),
    reset: optional(flag, 'false keeps what tests wrote for the next run.'),
    ...common,
  }) as Shape<DatabaseKeys>;
}

export function databaseSettingsOf(keys: DatabaseKeys): DatabaseSettings {
  const { url, migrate, provides = 'DATABASE_URL', reset = true } = keys;
  return { url, migrate, provides, reset };
}
