// Where sandboxes are kept, and for how long.
import { existsSync, lstatSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { Failure } from '../../model/failure.js';
import { isWithin, makeFolder } from '../files/io.js';
import { statsOf } from '../files/stats.js';
import { entriesOf } from '../files/walk.js';

const name = `assure-sandboxes-${process.getuid?.() ?? 'own'}`;
const noteName = 'sandbox.json';
const keptMs = 7 * 24 * 3600_000;

/**
 * The folder for this repository's sandboxes. It is on the same disk if it can be, for hard links.
 * Under a dot folder Express sends no files, and under node_modules Jest finds no tests.
 */
export function sandboxesFolder(top: string): string {
  const usable = [tmpdir(), '/var/tmp', '/tmp']
    .filter((folder) => existsSync(folder))
    .map((folder) => realpathSync(folder))
    .filter((folder) => !isWithin(folder, top) && !/[\\/](?:\.|node_modules)/.test(folder));
  const chosen = usable.find((folder) => statsOf(folder)?.dev === statsOf(top)?.dev) ?? usable[0];
  if (chosen) return join(chosen, name);
  throw new Failure('usage', `No temporary folder lies outside ${top}, so it cannot be mirrored.`, {
    hint: 'Move the project to a folder of its own, or write "sandbox": false.',
  });
}

/** Anyone can make a folder or a link in /tmp, and mirrors hold env files and code that is run. */
export function isPrivate(folder: string): boolean {
  const stats = lstatSync(folder, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return false;
  return !process.getuid || (stats.uid === process.getuid() && (stats.mode & 0o077) === 0);
}

/** Makes a sandbox's own folder, and notes whose it is and that it was used now. */
export function claimHome(home: string, top: string): void {
  const all = dirname(home);
  makeFolder(all, 0o700);
  if (!isPrivate(all)) throw new Error(`${all} belongs to another user, or is open to others`);
  makeFolder(home, 0o700);
  writeFileSync(join(home, noteName), JSON.stringify({ version: 1, original: top }));
}

/** Removes the sandboxes whose checkout is gone, or that have not been used for a week. */
export async function sweepSandboxes(folder: string): Promise<void> {
  for (const entry of isPrivate(folder) ? entriesOf(folder) : []) {
    const home = join(folder, entry.name);
    const { mtimeMs = 0 } = statsOf(join(home, noteName)) ?? statsOf(home) ?? {};
    const top = originalNotedIn(home);
    if (Date.now() - mtimeMs > keptMs || (top !== undefined && !existsSync(top)))
      // Another run may be sweeping too, and the next tries again.
      await rm(home, { recursive: true, force: true }).catch(() => {});
  }
}

/** For a path in any sandbox, the one that it mirrors. Any other stays as it is. */
export function originalOf(path: string): string {
  const home = new RegExp(`^.*[\\\\/]${name}[\\\\/][^\\\\/]+`).exec(path)?.[0];
  const top = home && originalNotedIn(home);
  if (!top) return path;
  const mirror = mirrorIn(home, top);
  return isWithin(path, mirror) ? top + path.slice(mirror.length) : path;
}

/** It has the original's name, which Compose and others take for the project's. */
export function mirrorIn(home: string, top: string): string {
  return join(home, basename(top));
}

function originalNotedIn(home: string): string | undefined {
  try {
    const note = JSON.parse(readFileSync(join(home, noteName), 'utf8')) as { original?: unknown };
    return typeof note.original === 'string' ? note.original : undefined;
  } catch {
    return undefined;
  }
}
