// The `databases` entries of the config: their keys, their schema, and the node that each gives.
import * as v from 'valibot';
import { isMap } from '../../model/data.js';
import { locationParts, type DatabaseSettings, type LocationPart } from '../../model/database.js';
import { engineNames, engines, otherServers } from '../../nodes/database/engines/index.js';
import {
  command,
  dictionary,
  either,
  flag,
  list,
  numberOrText,
  object,
  optional,
  text,
  variableName,
  type Shape,
} from '../../schema/shapes.js';
import { databaseUrl } from './expandable.js';

export interface DatabaseKeys {
  /** The URL that the tests use today. assure runs a server for each copy, which stands for it. */
  replaces?: string;
  /** In place of `replaces`: a PostgreSQL server on which assure may create databases. */
  url?: string;
  /** A command that builds the schema and seed data. */
  migrate?: string;
  /** What `migrate` depends on. By default, the project's source. */
  inputs?: string[];
  /** With `replaces`: runs MariaDB in place of MySQL, or Valkey in place of Redis. */
  server?: 'mariadb' | 'valkey';
  /** With `replaces`: the range that the server's version must be in. By default, the newest installed. */
  version?: string | number;
  /** With `replaces`: further arguments for the server. */
  args?: string[];
  /** The variable that gets a copy's URL, by default `DATABASE_URL` for SQL; or variables for its parts. */
  provides?: string | Record<string, LocationPart>;
  /** When what tests wrote is undone. By default, before each `assure test`; `false` is never. */
  reset?: boolean | 'run' | 'file' | 'test';
}

const parts = dictionary(
  variableName,
  v.picklist(locationParts, `must be one of ${locationParts.join(', ')}`),
);

const provides = either([variableName, parts], (input) => (isMap(input) ? parts : variableName));

const range = 'a range such as "16" or ">=8.0"';

// YAML reads 10.10 as 10.1, so only a whole number may go without quotes.
const version = numberOrText(
  v.pipe(v.number(), v.integer(`must be ${range}, in quotes`)),
  text(range, /^\s*[\d<>=~^*vxX]/),
);

const resets = v.picklist(['run', 'file', 'test'], 'must be run, file, test, true or false');

/** `common` has the keys that other nodes have too. */
export function databaseSchema(
  common: v.ObjectEntries,
  inputs: Shape<string[]>,
): Shape<DatabaseKeys> {
  const keys = object({
    replaces: optional(databaseUrl(engineNames), 'The URL that the tests use today.'),
    url: optional(text('a URL'), 'A PostgreSQL server on which assure may create databases.'),
    migrate: optional(command, 'A command that builds the schema and seed data.'),
    inputs: optional(inputs, 'What migrate depends on. By default, the source.'),
    server: optional(
      v.picklist(otherServers, `must be ${otherServers.join(' or ')}`),
      'The server to run in place of MySQL or Redis.',
    ),
    version: optional(version, "The range that the server's version must be in."),
    args: optional(list(text('text'), 'a list of arguments'), 'Further arguments for the server.'),
    provides: optional(provides, "The variable for a copy's URL, or variables for its parts."),
    reset: optional(
      either([flag, resets], (input) => (typeof input === 'boolean' ? flag : resets)),
      'When what tests wrote is undone: for each run, file or test, or never.',
    ),
    ...common,
  }) as Shape<DatabaseKeys>;
  return v.pipe(
    keys,
    v.rawCheck(({ dataset, addIssue }) => {
      if (!dataset.typed) return;
      const input = dataset.value as Record<string, unknown>;
      const { key, message } = faultIn(dataset.value) ?? {};
      if (!message) return;
      const path = key && [{ type: 'object', origin: 'key', input, key, value: input[key] }];
      addIssue({ message, path: path as [v.IssuePathItem] | undefined });
    }),
    // The JSON Schema is made from the last schema of a pipe.
    keys,
  );
}

/** What is wrong with the keys together. */
function faultIn(keys: DatabaseKeys): { key?: string; message: string } | undefined {
  const { url, replaces } = keys;
  if (url === undefined) {
    const message = 'needs "replaces", with the URL that the tests use today, or "url".';
    return replaces === undefined ? { message } : undefined;
  }
  if (replaces !== undefined) return { key: 'url', message: 'cannot go with "replaces".' };
  const key = ['server', 'version', 'args'].find((one) => one in keys);
  if (key) return { key, message: 'goes only with "replaces": with "url" the server is your own.' };
  const cloned = engineNames.filter((name) => 'open' in engines[name]);
  if (v.is(databaseUrl(cloned), url)) return undefined;
  const message = `can only be a ${cloned.join(' or ')}:// URL. For any other engine, write "replaces" in its place.`;
  return { key: 'url', message };
}

export function databaseSettingsOf(keys: DatabaseKeys): DatabaseSettings {
  const { replaces, url = replaces ?? '', migrate, server, version, args = [], provides } = keys;
  const parts = typeof provides === 'string' ? { [provides]: 'url' as const } : provides;
  return {
    url,
    private: replaces === undefined ? undefined : { server, version: version?.toString(), args },
    migrate,
    provides: parts ? Object.keys(parts) : usualVariablesFor(url),
    parts,
    reset: typeof keys.reset === 'string' ? keys.reset : keys.reset !== false && 'run',
  };
}

/** A URL that is all in a variable may be any engine's. */
function usualVariablesFor(url: string): string[] {
  const all = Object.values(engines);
  const named = all.filter(({ schemes }) => new RegExp(`(?:${schemes.source})://`).test(url));
  return [...new Set((named.length > 0 ? named : all).flatMap(({ variable }) => variable ?? []))];
}
