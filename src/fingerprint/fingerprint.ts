import { createHmac, randomBytes } from 'node:crypto';
import { isMap } from '../model/data.js';
import type { Variables } from '../model/definitions.js';
import type { FileStates } from './file-hashes.js';

/** All that a task, a fixer or a service depends on, at one moment. It holds secrets. */
export interface Snapshot {
  command: string;
  variables: Variables;
  /** All else that is text, by a name for people: the version of Node, an env file, a real variable. */
  facts: Variables;
  files: FileStates;
  /** Where the files are the project's source: those that git tracks. */
  tracked: Set<string>;
  /** The outputs of the tasks that it needs. */
  built: Set<string>;
  /** The entries of `inputs` that match no file. */
  unmatched: string[];
}

/** A snapshot as it is stored. */
export interface Fingerprint {
  salt: string;
  command: string;
  variables: Record<string, string>;
  /** Release 0.2 stored none. */
  facts?: Record<string, string>;
  files: [file: string, hash: string][];
}

export interface Change {
  kind: 'command' | 'variable' | 'fact' | 'file';
  name: string;
  how: 'changed' | 'was added' | 'was removed';
}

export function fingerprintOf({ command, variables, facts, files }: Snapshot): Fingerprint {
  const salt = randomBytes(12).toString('base64url');
  return {
    salt,
    command: salted(command, salt),
    variables: Object.fromEntries(saltedVariables(variables, salt)),
    facts: Object.fromEntries(saltedVariables(facts, salt)),
    files: hashesOf(files),
  };
}

export function hashesOf(files: FileStates): Fingerprint['files'] {
  return Array.from(files, ([file, { hash }]) => [file, hash]);
}

export function isFingerprint(value: unknown): value is Fingerprint {
  return (
    isMap(value) &&
    typeof value.salt === 'string' &&
    isMap(value.variables) &&
    isHashList(value.files)
  );
}

export function isHashList(value: unknown): value is Fingerprint['files'] {
  return Array.isArray(value) && value.every((entry) => Array.isArray(entry));
}

export function changesSince(before: Fingerprint, now: Snapshot): Change[] {
  if (!before.facts && Object.keys(now.facts).length > 0)
    return [{ kind: 'fact', name: 'the version of assure', how: 'changed' }];
  const sameCommand = before.command === salted(now.command, before.salt);
  return [
    ...(sameCommand ? [] : [{ kind: 'command', name: 'its command', how: 'changed' } as const]),
    ...differences(
      'variable',
      Object.entries(before.variables),
      saltedVariables(now.variables, before.salt),
    ),
    ...differences(
      'fact',
      Object.entries(before.facts ?? {}),
      saltedVariables(now.facts, before.salt),
    ),
    ...fileChanges(before.files, now.files),
  ];
}

export function fileChanges(before: Fingerprint['files'], now: FileStates): Change[] {
  return differences('file', before, hashesOf(now));
}

/** "src/cart.ts changed, and 2 more". */
export function describeChanges(changes: Change[]): string {
  const [first] = changes;
  if (!first) return 'nothing changed';
  return `${first.name} ${first.how}${changes.length > 1 ? `, and ${changes.length - 1} more` : ''}`;
}

function differences(
  kind: Change['kind'],
  before: [string, string][],
  now: [string, string][],
): Change[] {
  const left = new Map(before);
  const changes: Change[] = [];
  for (const [name, hash] of now) {
    const known = left.get(name);
    if (known !== hash)
      changes.push({ kind, name, how: known === undefined ? 'was added' : 'changed' });
    left.delete(name);
  }
  for (const name of left.keys()) changes.push({ kind, name, how: 'was removed' });
  return changes;
}

function saltedVariables(variables: Variables, salt: string): [string, string][] {
  return Object.entries(variables).map(([name, value]) => [name, salted(value, salt)]);
}

export function salted(text: string, salt: string): string {
  return createHmac('sha256', salt).update(text).digest('base64url').slice(0, 22);
}
