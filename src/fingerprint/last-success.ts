import type { Fix, GraphNode, Variables } from '../model/definitions.js';
import { isMap } from '../model/data.js';
import { copyName } from '../model/words.js';
import type { Workspace } from '../system/workspace.js';
import { safeFileName } from '../system/files/state-folder.js';
import type { FileStates } from './file-hashes.js';
import {
  changesSince,
  describeChanges,
  fileChanges,
  fingerprintOf,
  hashesOf,
  isFingerprint,
  isHashList,
  type Change,
  type Fingerprint,
} from './fingerprint.js';
import { describeUnmatched, Inputs, packagesFact, type InputsContext } from './inputs.js';
import { matchFiles } from './patterns.js';

const installs = /\b(?:npm|pnpm|yarn|bun) +(?:ci|i|install)\b|^yarn\b/m;

/** The hash of a file that was written during a run. It matches no contents. */
const unknownHash = 'unknown';

interface SuccessRecord {
  version: 1;
  fingerprint: Fingerprint;
  outputs: Fingerprint['files'];
  provided: Variables;
}

export type Comparison =
  | { isFresh: true; provided: Variables }
  | { isFresh: false; why: string; changes?: Change[]; isFirstRun?: true };

/** What a task or a fixer with `inputs` depended on when it last succeeded. */
export class LastSuccess {
  private readonly file: string;

  private readonly inputs: Inputs;
  private readonly workspace: Workspace;

  constructor(
    private readonly node: GraphNode,
    action: Fix | undefined,
    private readonly context: InputsContext,
  ) {
    this.file = `fingerprints/${safeFileName(copyName(node.name, context.worker))}.json`;
    this.inputs = new Inputs(node, action, 'step', context);
    this.workspace = context.workspace;
  }

  forget(): void {
    this.workspace.state.discard(this.file);
  }

  compare(): Comparison {
    const now = this.inputs.snapshot();
    const unmatched = describeUnmatched(now.unmatched);
    if (unmatched) return { isFresh: false, why: unmatched };
    const record = this.workspace.state.readJson(this.file);
    if (!isSuccessRecord(record))
      return { isFresh: false, why: 'it has not yet run with these inputs', isFirstRun: true };
    const changes = changesSince(record.fingerprint, now);
    const [rewritten] = record.fingerprint.files.find(([, hash]) => hash === unknownHash) ?? [];
    if (rewritten !== undefined && changes[0]?.name === rewritten) {
      const why = `${rewritten} was written while it last ran. If it writes that itself, put "!${rewritten}" in its inputs`;
      return { isFresh: false, why, changes };
    }
    if (changes.length === 0) changes.push(...fileChanges(record.outputs, this.outputs().files));
    return changes.length === 0
      ? { isFresh: true, provided: record.provided }
      : { isFresh: false, why: describeChanges(changes), changes };
  }

  /** Call it just before the run. Call what it returns after a success, and only then. */
  begin(): (provided?: Variables) => void {
    const { inputs, workspace } = this;
    // A run that fails or is killed may leave its outputs half written.
    this.forget();
    const before = inputs.snapshot();
    return (provided = {}) => {
      const outputs = this.outputs();
      this.warnOfUnmatched(outputs.unmatched);
      const isBlind = outputs.unmatched.length > 0 || before.unmatched.length > 0;
      const hasSecret = Object.entries(provided).some(
        ([name, value]) =>
          workspace.masker.learn(name, value) || workspace.masker.mask(value) !== value,
      );
      if (isBlind || hasSecret) return;
      const after = inputs.snapshot();
      const files = withWritesMarked(before.files, after.files);
      // A step that installs packages is up to date with those that it installed.
      const installed = installs.test(before.command) ? after.facts[packagesFact] : undefined;
      const facts = {
        ...before.facts,
        ...(installed !== undefined && { [packagesFact]: installed }),
      };
      const fingerprint = fingerprintOf({ ...before, facts, files });
      try {
        const record: SuccessRecord = {
          version: 1,
          fingerprint,
          outputs: hashesOf(outputs.files),
          provided,
        };
        workspace.state.writeJson(this.file, record);
      } catch {
        // With no record it only runs again.
      }
    };
  }

  private outputs(): { files: FileStates; unmatched: string[] } {
    const { files, unmatched } = matchFiles(this.workspace.root, this.node.outputs ?? []);
    return { files: this.context.hashes.of(files), unmatched };
  }

  private warnOfUnmatched(entries: string[]): void {
    if (entries.length === 0) return;
    const text = `No file matches ${entries.join(', ')} in the outputs of ${this.node.name}.`;
    this.workspace.emit({ type: 'notice', level: 'warning', text });
  }
}

/**
 * A file that was written during a run may have been read in any of its versions, even one that has
 * been undone since. It gets a hash that matches none.
 */
function withWritesMarked(before: FileStates, after: FileStates): FileStates {
  const marked = new Map(before);
  for (const file of new Set([...before.keys(), ...after.keys()])) {
    const [then, now] = [before.get(file), after.get(file)];
    if (then?.stamp !== now?.stamp || then?.hash !== now?.hash)
      marked.set(file, { stamp: '', hash: unknownHash });
  }
  return marked;
}

function isSuccessRecord(value: unknown): value is SuccessRecord {
  return (
    isMap(value) &&
    value.version === 1 &&
    isFingerprint(value.fingerprint) &&
    isHashList(value.outputs) &&
    isMap(value.provided)
  );
}
