// Tells the files that a service or the tests write from those that a person saves. Who wrote a
// file cannot be known, so this goes by when it changes; docs/services.md has the rules.
import { isMap } from '../../model/data.js';
import { readRecords, writeRecords } from '../../system/files/history-file.js';
import { safeFileName, StateFolder } from '../../system/files/state-folder.js';
import { listGitFiles } from '../../system/git/files.js';
import type { FileStates } from '../../fingerprint/file-hashes.js';
import { kindOf } from '../../fingerprint/file-kinds.js';
import { fileChanges, hashesOf, type Change } from '../../fingerprint/fingerprint.js';

interface WriteHistory {
  /** In how many runs it was written. */
  runs: number;
  /** After how many it is taken to be generated. Zero means never. */
  needed: number;
  /** The hash that the last such run left, by file. */
  left: Record<string, string>;
  /** It was written in the last run that was observed. */
  latest: boolean;
}

export class GeneratedFiles {
  private readonly state: StateFolder;
  private readonly file: string;
  private readonly histories: Map<string, WriteHistory>;

  constructor(
    private readonly root: string,
    service: string,
  ) {
    this.state = new StateFolder(root);
    this.file = `fingerprints/generated/${safeFileName(service)}.json`;
    this.histories = readRecords(this.state, this.file, isWriteHistory);
  }

  /** Whether a run made this change, so that it is no reason to restart. */
  explains(change: Change, now: FileStates): boolean {
    const history = this.historyOf(change);
    if (!history || history.needed === 0 || history.runs < history.needed) return false;
    // A server may go on writing its data after the run has ended.
    const isServerState = isData(change.name) && history.latest && history.runs > 1;
    return isServerState || !isEdited(change, history, now);
  }

  /** Forgets the files that have changed between runs. Call it before the service or the tests start. */
  forgetEdited(changes: Change[], now: FileStates): void {
    const edited = changes.filter((change) => {
      const history = this.historyOf(change);
      return history && isEdited(change, history, now) && !(isData(change.name) && history.latest);
    });
    for (const { name } of edited) this.histories.delete(keyOf(name));
    if (edited.length > 0) writeRecords(this.state, this.file, this.histories);
  }

  /** Takes note of what changed during a run. Returns the files that keep changing and still count. */
  observe(before: FileStates, after: FileStates, alwaysCounts: string[]): string[] {
    const changes = fileChanges(hashesOf(before), after).filter(
      ({ name }) => !alwaysCounts.includes(name),
    );
    if (changes.length === 0 && this.histories.size === 0) return [];
    for (const history of this.histories.values()) history.latest = false;
    const listed = changes.length > 0 ? listGitFiles(this.root, 'tracked') : undefined;
    const tracked = listed && new Set(listed);
    const stubborn: string[] = [];
    for (const change of changes) {
      const history = this.historyOf(change) ?? {
        runs: 0,
        needed: runsNeeded(change, tracked),
        left: {},
        latest: false,
      };
      if (!history.latest) history.runs++;
      history.latest = true;
      history.left[change.name] = after.get(change.name)?.hash ?? '';
      this.histories.set(keyOf(change.name), history);
      if (history.needed === 0 && history.runs >= 3) stubborn.push(change.name);
    }
    for (const { left } of this.histories.values())
      for (const file of Object.keys(left))
        if (!after.has(file) && !before.has(file)) delete left[file];
    writeRecords(this.state, this.file, this.histories);
    return stubborn;
  }

  private historyOf({ kind, name }: Change): WriteHistory | undefined {
    return kind === 'file' ? this.histories.get(keyOf(name)) : undefined;
  }
}

/** `result-1699.json` and `result-1700.json` are the same file, run after run. */
function keyOf(file: string): string {
  return file.replace(/[\da-f]{8,}(-[\da-f]{4,})*|\d+/gi, '#');
}

function isEdited({ name, how }: Change, history: WriteHistory, now: FileStates): boolean {
  if (how === 'was removed' && kindOf(name) !== 'program') return false;
  return history.left[name] !== (now.get(name)?.hash ?? '');
}

function isData(file: string): boolean {
  return (kindOf(file) ?? 'data') === 'data';
}

function runsNeeded({ name, how }: Change, tracked?: Set<string>): number {
  const isNew = how === 'was added' && !tracked?.has(name);
  if (isData(name)) return isNew ? 1 : 2;
  if (isNew) return kindOf(name) === 'page' ? 1 : 2;
  // Outside the root, or with no git, any file may be one that people edit.
  return tracked && !tracked.has(name) && !name.startsWith('../') ? 3 : 0;
}

function isWriteHistory(value: unknown): value is WriteHistory {
  return (
    isMap(value) &&
    typeof value.runs === 'number' &&
    typeof value.needed === 'number' &&
    isMap(value.left)
  );
}
