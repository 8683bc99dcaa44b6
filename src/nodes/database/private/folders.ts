// Where private servers keep their data: one folder for each template and each copy, with a note that says what it is.
import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { isMap } from '../../../model/data.js';
import type { Variables } from '../../../model/definitions.js';
import { startMarkOf } from '../../../system/cleanup/process-table.js';
import { makeFolder } from '../../../system/files/io.js';

export interface KnownProcess {
  pid: number;
  started: string;
}

interface NoteBase {
  version: 1;
  usedAt: number;
}

/** A copy, or a template that is being built. It is needed while one of its processes lives. */
export interface WorkNote extends NoteBase {
  kind: 'work';
  root: string;
  /** The run that made it, and its server. */
  processes: KnownProcess[];
  /** Set for a copy: the name of its template's folder. */
  template?: string;
  /** Set once a copy's server is ready. */
  ready?: { make: string; fingerprint: string; sources: string; port: number; password: string };
}

/** Written last, so a template that has one is whole. */
export interface TemplateNote extends NoteBase {
  kind: 'template';
  /** The machine's store, whose locks guard it. */
  store: string;
  /** Which entry of which project it is for. */
  identity: string;
  fingerprint: string;
  madeAt: number;
  bytes: number;
  password: string;
}

/** A server's programs, out of a package. */
export interface ProgramsNote extends NoteBase {
  kind: 'programs';
}

export type FolderNote = WorkNote | TemplateNote | ProgramsNote;

export interface DataFolder<Note = FolderNote> {
  path: string;
  note: Note;
}

/** Only these are ever removed, whatever else the user keeps beside them. */
const ownName = /^assure-[\da-f]{10}$/;

export const isRoot = process.getuid?.() === 0;

export class DataFolders {
  readonly path: string;

  /** Not in the project, where runners and watchers would look, and short enough for a socket's path. */
  constructor(root: string, { ASSURE_DATABASES_DIR }: Partial<Variables>) {
    this.path = resolve(
      root,
      ASSURE_DATABASES_DIR || '/tmp',
      `assure-databases-${process.getuid?.()}`,
    );
  }

  /** Those of a newer release are left out. One with no note is just being made, or was cut short. */
  list(): DataFolder<FolderNote | undefined>[] {
    this.prepare();
    return readdirSync(this.path)
      .filter((name) => ownName.test(name))
      .map((name) => ({ path: join(this.path, name), note: readNote(join(this.path, name)) }))
      .filter(({ note }) => note === undefined || note.version === 1);
  }

  pathOf(tenDigits: string): string {
    this.prepare();
    return join(this.path, `assure-${tenDigits}`);
  }

  make(root: string, template?: string): DataFolder<WorkNote> {
    const path = this.pathOf(randomBytes(5).toString('hex'));
    makePassable(path);
    const processes = [knownProcess(process.pid)];
    const note: WorkNote = {
      version: 1,
      kind: 'work',
      usedAt: Date.now(),
      root,
      processes,
      template,
    };
    writeNote(path, note);
    return { path, note };
  }

  /** Anyone can make a folder in /tmp, so this one must prove to be this user's own. */
  private prepare(): void {
    makeFolder(dirname(this.path));
    makePassable(this.path);
  }
}

/** Root's servers may run as another user, who must get through to its own folders. */
function makePassable(path: string): void {
  const mode = isRoot ? 0o711 : 0o700;
  mkdirSync(path, { recursive: true, mode });
  const stats = lstatSync(path);
  if (!stats.isDirectory() || stats.uid !== process.getuid?.())
    throw new Error(
      `${path} is not a folder of this user's. Remove it, or set ASSURE_DATABASES_DIR.`,
    );
  if ((stats.mode & 0o777) !== mode) chmodSync(path, mode);
}

export function readNote(folder: string): FolderNote | undefined {
  try {
    const note: unknown = JSON.parse(readFileSync(join(folder, 'note.json'), 'utf8'));
    return isMap(note) && 'version' in note ? (note as unknown as FolderNote) : undefined;
  } catch {
    return undefined;
  }
}

export function writeNote(folder: string, note: FolderNote): void {
  const draft = join(folder, `note.${process.pid}.tmp`);
  writeFileSync(draft, JSON.stringify(note), { mode: 0o600 });
  renameSync(draft, join(folder, 'note.json'));
}

/** The date of use is only for clearing away, so a full disk must not fail a run over it. */
export function markUsed({ path, note }: DataFolder): void {
  try {
    writeNote(path, { ...note, usedAt: Date.now() });
  } catch {
    // It keeps its earlier date.
  }
}

/** What cannot be removed now is left for the next sweep. The note goes first, so no part passes for the whole. */
export async function removeDataFolder(path: string): Promise<void> {
  if (!ownName.test(basename(path))) return;
  await rm(join(path, 'note.json'), { force: true })
    .then(() => rm(path, { recursive: true, force: true, maxRetries: 3 }))
    .catch(() => {});
}

export function knownProcess(pid: number): KnownProcess {
  return { pid, started: startMarkOf(pid) ?? '' };
}

export function isRunning({ pid, started }: KnownProcess): boolean {
  return startMarkOf(pid, started) === started;
}
