import { appendFileSync } from 'node:fs';
import { refuseMistypedTag, testTags } from '../../../suite/near-misses.js';
import { openInspector } from '../../../system/debugging.js';
import { ourTagsIn, tagWordsOf, type FileNote } from '../protocol.js';
import { Link, runnerSettings } from './link.js';
import type { Personas } from './personas.js';
import { writing } from './writing.js';

/** For where tests are about to run. */
export function openInspectorIfAsked(): void {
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
  writing(() => appendFileSync(runnerSettings().notesFile, `${JSON.stringify(fileNote)}\n`));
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
