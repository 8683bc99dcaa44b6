// The record of one service: a file to which each of its Node processes appends a line of JSON for
// each thing that it uses. The first line gives the format's version.
import { readdirSync, type Stats } from 'node:fs';
import { join } from 'node:path';

export const recordVersion = 1;

/** What a file was like at one moment. Writing it, replacing it or a `chmod` changes one of these. */
export interface FileStamp {
  size: number;
  mtimeMs: number;
  ctimeMs: number;
  ino: number;
  mode: number;
}

export interface ObservedProcess {
  pid: number;
  execPath: string;
  /** Of Node, as in `v22.1.0`. */
  version: string;
}

export interface StartedProgram {
  /** Absolute, if it was found on PATH. A command line has its shell here, and is one of `args`. */
  file: string;
  args: string[];
  cwd: string;
}

export type RecordLine =
  | ['version', number]
  | ['process', ObservedProcess]
  | ['program', StartedProgram]
  | ['unobserved', reason: string]
  | ['read', path: string, FileStamp]
  | ['listed', path: string, pid: number, names: string[]]
  | ['found', path: string, pid: number]
  | ['watched', path: string, pid: number, isRecursive: boolean]
  | ['missing' | 'written' | 'packages', path: string];

export function recordFile(folder: string): string {
  return join(folder, 'observed.ndjson');
}

// Kept now, since inside a service this is wrapped later, and its own code may fake it.
const list = readdirSync;

export function fileStampOf({ size, mtimeMs, ctimeMs, ino, mode }: Stats): FileStamp {
  return { size, mtimeMs, ctimeMs, ino, mode };
}

/** Undefined for whatever cannot be listed. */
export function namesAt(folder: string): string[] | undefined {
  try {
    return list(folder);
  } catch {
    return undefined;
  }
}
