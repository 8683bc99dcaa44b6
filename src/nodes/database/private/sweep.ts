// Keeps the disk that private servers use within bounds, for all of this user's projects.
import { existsSync, statSync } from 'node:fs';
import { uptime } from 'node:os';
import { basename } from 'node:path';
import { endTree } from '../../../system/cleanup/process-tree.js';
import {
  isRunning,
  removeDataFolder,
  type DataFolder,
  type DataFolders,
  type TemplateNote,
} from './folders.js';

/** How many templates an entry keeps, for switching branches. */
export const keptTemplates = 3;
export const unusedForMs = 7 * 24 * 3_600_000;
const mostBytes = 2 * 2 ** 30;
/** Far longer than the moment between the making of a folder and of its note. */
const noteWithinMs = 60_000;

/** Nothing is flushed to the disk, so after a restart of the machine no file can be trusted. */
export function isOfThisBoot({ madeAt }: TemplateNote): boolean {
  return madeAt > Date.now() - uptime() * 1000;
}

export async function sweepFolders(folders: DataFolders): Promise<void> {
  const unwanted: string[] = [];
  const inUse = new Set<string | undefined>();
  const templates: DataFolder<TemplateNote>[] = [];
  for (const { path, note } of folders.list()) {
    if (note?.kind === 'template') templates.push({ path, note });
    else if (note?.kind === 'work') {
      const [maker, server] = note.processes;
      // A server whose record went with its checkout and its store is known only here.
      const isLost = !(maker && isRunning(maker)) && !existsSync(note.root);
      if (isLost && server && isRunning(server)) await endTree(server.pid);
      if (note.processes.some(isRunning)) inUse.add(note.template);
      else unwanted.push(path);
    } else if (note ? Date.now() - note.usedAt > unusedForMs : ageOf(path) > noteWithinMs) {
      unwanted.push(path);
    }
  }
  unwanted.push(...surplusOf(templates).filter((path) => !inUse.has(basename(path))));
  await Promise.all(unwanted.map(removeDataFolder));
}

function surplusOf(templates: DataFolder<TemplateNote>[]): string[] {
  const kept: TemplateNote[] = [];
  const latestFirst = templates.toSorted((a, b) => b.note.usedAt - a.note.usedAt);
  return latestFirst.flatMap(({ path, note }) => {
    const isReplaced = templates.some(
      (other) => other.note.fingerprint === note.fingerprint && other.note.madeAt > note.madeAt,
    );
    const bytes = kept.reduce((sum, one) => sum + one.bytes, note.bytes);
    const stays =
      !isReplaced &&
      isOfThisBoot(note) &&
      existsSync(note.store) &&
      Date.now() - note.usedAt < unusedForMs &&
      kept.filter(({ identity }) => identity === note.identity).length < keptTemplates &&
      (kept.length === 0 || bytes <= mostBytes);
    if (stays) kept.push(note);
    return stays ? [] : path;
  });
}

function ageOf(path: string): number {
  return Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());
}
