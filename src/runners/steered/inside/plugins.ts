// For the code that assure adds to a runner's main process.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { ListedItem } from '../protocol.js';
import { runnerSettings } from './link.js';
import { writing } from './writing.js';

/** Loads and resolves packages as the user's copy of the runner does. */
export function requireIn(home: string): NodeJS.Require {
  return createRequire(join(home, 'package.json'));
}

/** A runner takes its plugins only as files. This one goes when assure ends. */
export function stubFile(name: string, code: string): string {
  const path = `${runnerSettings().notesFile}.${name}`;
  writing(() => writeFileSync(path, code));
  return path;
}

/** Each ref's place in assure's order. Undefined if that is just the order in which they were listed. */
export function ranksOf(listed: ListedItem[], chosen: string[]): Map<string, number> | undefined {
  const ranks = new Map(chosen.map((ref, rank) => [ref, rank]));
  const asListed = listed.filter(({ ref }) => ranks.has(ref));
  return asListed.every(({ ref }, at) => ranks.get(ref) === at) ? undefined : ranks;
}

export interface ErrorLike {
  message?: string;
  stack?: string;
}

/** An error's stack, or else what there is of it. */
export function textOfError(error: unknown): string {
  const { message, stack } = Object(error) as ErrorLike;
  if (!message) return stack ?? String(error);
  return stack?.includes(message) ? stack : [message, stack].filter(Boolean).join('\n');
}
