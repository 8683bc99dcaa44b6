// The files that a service's Node processes have used, and whether they are still as they were.
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { startsOtherProgram } from '../../fingerprint/commands.js';
import type { FileHashes } from '../../fingerprint/file-hashes.js';
import { salted, type Change } from '../../fingerprint/fingerprint.js';
import { envFileContents, isEnvFile } from '../../fingerprint/variables.js';
import { readRecords, writeRecords } from '../../system/files/history-file.js';
import { isWithin, portablePath } from '../../system/files/io.js';
import { StateFolder } from '../../system/files/state-folder.js';
import { statsOf } from '../../system/files/stats.js';
import { changesIn } from '../../system/observer/changes.js';
import { readObservations, type Observations } from '../../system/observer/observations.js';
import { fileStampOf } from '../../system/observer/record.js';

const hows = { changed: 'changed', added: 'was added', removed: 'was removed' } as const;

export class UsedFiles {
  readonly seen: Observations;
  private readonly state: StateFolder;
  private readonly contentsFile: string;

  /** `root` is the service's checkout, `folder` is in its `.assure/`, and `salt` is its fingerprint's. */
  constructor(
    private readonly service: { root: string; folder: string; command: string; salt: string },
    private readonly hashes: FileHashes,
  ) {
    this.state = new StateFolder(service.root);
    this.contentsFile = `${service.folder}/contents.json`;
    this.seen = readObservations(this.state.path(service.folder), service.command);
  }

  /** The command lines, with their folders, of its programs that are not Node. */
  get otherPrograms(): { command: string; cwd: string }[] {
    const started = this.seen.programs.map(({ file, args, cwd }) => {
      const shellText = /^(-\w*c|\/d)$/.test(args[0] ?? '') ? args.at(-1) : undefined;
      return { command: shellText ?? [file, ...args].join(' '), cwd };
    });
    const all = [{ command: this.service.command, cwd: this.service.root }, ...started];
    return all.filter(({ command, cwd }) => startsOtherProgram(command, cwd));
  }

  /** Whether a file that was not seen can be taken to be of no use to it. */
  get isComplete(): boolean {
    const { processes, unobserved } = this.seen;
    return processes.length > 0 && unobserved.length === 0 && this.otherPrograms.length === 0;
  }

  /** Hashes the files that are still as they were read, so that a later rewrite with the same contents is no change. */
  noteContents(): Map<string, string> {
    const known = readRecords(this.state, this.contentsFile, (hash) => typeof hash === 'string');
    const isAsRead = (path: string): boolean => {
      const stats = statsOf(path);
      return !!stats && isDeepStrictEqual(fileStampOf(stats), this.seen.read.get(path));
    };
    const key = (path: string): string => `${this.service.salt} ${path}`;
    const fresh = [...this.seen.read.keys()].filter(
      (path) => !known.has(key(path)) && !this.seen.written.has(path) && isAsRead(path),
    );
    // Asked again afterwards, since a file may be saved while it is being hashed.
    for (const [path, hash] of this.contentsOf(fresh))
      if (isAsRead(path)) known.set(key(path), hash);
    const current = [...known].filter(([name]) => name.startsWith(key('')));
    if (fresh.length > 0) writeRecords(this.state, this.contentsFile, new Map(current));
    return new Map(current.map(([name, hash]) => [name.slice(key('').length), hash]));
  }

  /** What differs from what it saw. From another checkout, `root`, that checkout's files must be the same too. */
  changes(root: string): Change[] {
    const { seen, service } = this;
    const then = this.noteContents();
    const changed = changesIn(seen).filter(({ path }) => !isWithin(path, this.state.path('')));
    const now = this.contentsOf(changed.map(({ path }) => path).filter((path) => then.has(path)));
    const changes = changed
      .filter(({ path }) => !then.has(path) || then.get(path) !== now.get(path))
      .map(({ path, change }) => changeOf(portablePath(service.root, path), hows[change]));
    if (root === service.root) return changes;
    const files = [...then].filter(
      ([path]) => isWithin(path, service.root) && !path.includes('node_modules'),
    );
    const ours = (path: string): string => join(root, portablePath(service.root, path));
    const here = this.contentsOf(files.map(([path]) => ours(path)));
    const differing = files.filter(([path, hash]) => here.get(ours(path)) !== hash);
    return [
      ...changes,
      ...differing.map(([path]) => changeOf(portablePath(service.root, path), 'changed')),
    ];
  }

  /** Salted, since a file that git ignores may be small and secret. */
  private contentsOf(paths: string[]): Map<string, string> {
    const states = [...this.hashes.of(paths)];
    const contents = states.map(
      ([path, { hash }]) => [path, isEnvFile(path) ? envFileContents(path) : hash] as const,
    );
    return new Map(contents.map(([path, text]) => [path, salted(text, this.service.salt)]));
  }
}

function changeOf(name: string, how: Change['how']): Change {
  return { kind: 'file', name, how };
}
