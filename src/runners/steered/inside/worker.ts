import { appendFileSync, readFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { refuseMistypedTag, testTags } from '../../../suite/near-misses.js';
import { openInspector } from '../../../system/debugging.js';
import { ourTagsIn, tagWordsOf, type FileNote, type WorkerSettings } from '../protocol.js';
import { Link, runnerSettings } from './link.js';
import type { Personas } from './personas.js';

function workerSettings(): WorkerSettings {
  return JSON.parse(readFileSync(runnerSettings().workersFile, 'utf8')) as WorkerSettings;
}

/** Tells a runner's worker by its parent, since a process that a test starts inherits the same variables. */
export function isRunnersWorker(): boolean {
  try {
    return workerSettings().pid === (isMainThread ? process.ppid : process.pid);
  } catch {
    return false;
  }
}

export function hasWorker(index: number): boolean {
  return index in workerSettings().variables;
}

/** Takes on the variables of the worker with this number, and opens the inspector if one is wanted. */
export function becomeWorker(index: number): void {
  const variables = workerSettings().variables[index];
  if (!variables) throw new Error(`assure has prepared no worker ${index}.`);
  Object.assign(process.env, variables);
  const { inspector } = runnerSettings();
  if (inspector) openInspector(inspector);
}

export async function tellStarted(path: string, worker: number): Promise<void> {
  const link = new Link();
  await link.call('started', path, worker).finally(() => link.close());
}

/**
 * Tells assure something of a test file. It writes a file, since a runner shows such things where no
 * call can be awaited, and assure must know them before the file's results arrive from another process.
 */
export function note(...fileNote: FileNote): void {
  appendFileSync(runnerSettings().notesFile, `${JSON.stringify(fileNote)}\n`);
}

export function noteOnly(path: string): void {
  note('only', path);
}

export interface HeldClaim {
  personas: Personas;
  release(): void;
}

/** Waits for what a test's tags ask for. Throws, with the reason, if that cannot be given. */
export async function claim(key: string, name: string, own: string[] = []): Promise<HeldClaim> {
  for (const tag of tagWordsOf([name], own)) refuseMistypedTag(tag, testTags);
  const tags = ourTagsIn([name, ...own].join(' '));
  if (tags.length === 0) return { personas: {}, release() {} };
  const link = new Link();
  const grant = await link.call('claim', { key, name, tags });
  if ('personas' in grant) return { personas: grant.personas, release: () => link.close() };
  link.close();
  throw Object.assign(new Error(grant.refusal), { stack: grant.refusal });
}
