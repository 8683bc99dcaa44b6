import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { isWithin } from '../files/io.js';
import {
  recordFile,
  recordVersion,
  type FileStamp,
  type ObservedProcess,
  type RecordLine,
  type StartedProgram,
} from './record.js';

/** What all the Node processes of a service have used so far. Paths are absolute. */
export interface Observations {
  version: typeof recordVersion;
  /** Empty if no Node process has reported. */
  processes: ObservedProcess[];
  /** Why some process may have used files that are not here. */
  unobserved: string[];
  /** Files that were loaded or read, each as it was the first time. */
  read: Map<string, FileStamp>;
  /** Paths that were looked for, and were not there. */
  missing: Set<string>;
  /** Paths that were looked for and were there, whether or not they were then read. */
  found: Set<string>;
  /** Folders that were listed, with the names that they had the first time. Not those that the same process watches. */
  listed: Map<string, string[]>;
  /** Paths that the service wrote, made or removed. */
  written: Set<string>;
  /** The node_modules folders that it used. The record of each one's last install is in `read`. */
  packageFolders: string[];
  /** The programs that it started which are not Node. */
  programs: StartedProgram[];
}

/** Merges the record in `folder`. `command` is the one that started the service. */
export function readObservations(folder: string, command: string = ''): Observations {
  const seen: Observations = {
    version: recordVersion,
    processes: [],
    unobserved: [],
    read: new Map(),
    missing: new Set(),
    found: new Set(),
    listed: new Map(),
    written: new Set(),
    packageFolders: [],
    programs: [],
  };
  try {
    // What follows the last line end is still being written.
    const [first, ...lines] = new Set(
      readFileSync(recordFile(folder), 'utf8').split('\n').slice(0, -1),
    );
    if (first !== JSON.stringify(['version', recordVersion])) throw new Error('another format');
    for (const line of withoutWatchers(lines.map((text) => JSON.parse(text) as RecordLine)))
      merge(seen, line);
  } catch {
    seen.unobserved.push('the record of the files that it uses is lost');
  }
  const commands = [command, ...seen.programs.map(({ file, args }) => [file, ...args].join(' '))];
  if (commands.some(shedsObserver))
    seen.unobserved.push('a command starts Node with an environment of its own');
  return seen;
}

/** A watcher, such as nodemon's or Vite's, looks through a whole tree, and follows it by itself. */
function withoutWatchers(lines: RecordLine[]): RecordLine[] {
  const watched = lines.filter((line) => line[0] === 'watched');
  const folders = new Set(watched.map(([, path, pid]) => `${pid} ${path}`));
  const trees = watched.filter(([, , , isRecursive]) => isRecursive);
  return lines.filter(([kind, path, pid]) => {
    if (kind !== 'listed' && kind !== 'found') return true;
    if (folders.has(`${pid} ${kind === 'listed' ? path : dirname(path)}`)) return false;
    return !trees.some(([, top, watcher]) => watcher === pid && isWithin(path, top));
  });
}

function merge(seen: Observations, [kind, subject, state, names]: RecordLine): void {
  if (kind === 'process') seen.processes.push(subject);
  else if (kind === 'program') seen.programs.push(subject);
  else if (kind === 'unobserved') seen.unobserved.push(subject);
  else if (kind === 'packages') seen.packageFolders.push(subject);
  else if (kind === 'read') seen.read.set(subject, seen.read.get(subject) ?? state);
  else if (kind === 'listed') seen.listed.set(subject, seen.listed.get(subject) ?? names);
  else if (kind !== 'version' && kind !== 'watched') seen[kind].add(subject);
}

/** Whether a command line may start Node with neither our NODE_OPTIONS nor our `node` on its PATH. */
function shedsObserver(command: string): boolean {
  if (/\b(?:env(?: +-\S+)* +(?:-i?|--ignore-environment)|sudo) /.test(command)) return true;
  if (process.platform === 'win32')
    return /\bset +"?NODE_OPTIONS=(?!.*%NODE_OPTIONS%)/i.test(command);
  const replacesOptions = /\bNODE_OPTIONS=(?!.*\$\{?NODE_OPTIONS)|(?:unset|-u) +NODE_OPTIONS/;
  const passesShim = /\/node["']?(?:\s|$)|\$\{?(?:NODE|npm_node_execpath)\b|\bPATH=/;
  return replacesOptions.test(command) && passesShim.test(command);
}
