// Whether a running service is what a start would give now.
import { dirname, resolve } from 'node:path';
import {
  changesSince,
  describeChanges,
  fingerprintOf,
  isFingerprint,
  type Change,
  type Snapshot,
} from '../../fingerprint/fingerprint.js';
import { describeUnmatched, Inputs, type InputsContext } from '../../fingerprint/inputs.js';
import { filesBehind, looseFiles, pathsNamedBy } from '../../fingerprint/named-paths.js';
import type { RunTimes } from '../../fingerprint/run-times.js';
import { isEnvFile } from '../../fingerprint/variables.js';
import type { Assurance, Variables } from '../../model/definitions.js';
import { portablePath } from '../../system/files/io.js';
import { statsOf } from '../../system/files/stats.js';
import { isCode } from '../../system/git/path-kinds.js';
import { changesIn } from '../../system/observer/changes.js';
import { recordFile } from '../../system/observer/record.js';
import { observerVariables } from '../../system/observer/variables.js';
import { fileOf, type Observed, type ServiceName, type ServiceRecord } from './records.js';
import { whyRoutedOtherwise } from './routes.js';
import { UsedFiles } from './used-files.js';

export interface FreshnessContext extends InputsContext {
  runTimes: RunTimes;
}

export interface Staleness {
  changes: Change[];
  /** A reason to restart that is no change: something about it cannot be known. */
  doubt?: string;
}

/** A start that is under way. */
export interface Starting {
  /** To add to the service's environment. */
  variables: Variables;
  /** To be called once it is ready. Gives the fields for its record. */
  finish(): Pick<ServiceRecord, 'fingerprint' | 'observed'>;
}

export class Freshness {
  readonly inputs: Inputs;
  private readonly command: string;

  constructor(
    private readonly node: Assurance,
    private readonly context: FreshnessContext,
  ) {
    this.inputs = new Inputs(node, node.fix, 'service', context);
    this.command = node.fix && 'command' in node.fix ? node.fix.command : '';
  }

  /** To be called just before the service starts: what is saved from now on may not be what it runs. */
  begin(name: ServiceName): Starting {
    const { root, state } = this.context.workspace;
    const before = this.inputs.snapshot();
    if (!this.inputs.isSource)
      return { variables: {}, finish: () => ({ fingerprint: fingerprintOf(before) }) };
    const folder = `observed/${fileOf(name).slice(0, -'.json'.length)}`;
    const path = dirname(state.prepare(`${folder}/any`));
    const variables = observerVariables(path, this.context.environment.variables);
    // By the disk's clock, which may lag behind ours.
    const startMs = statsOf(recordFile(path))?.mtimeMs ?? Date.now();
    return { variables, finish: () => this.finish(before, { root, folder }, startMs) };
  }

  stalenessOf(record: ServiceRecord): Staleness {
    const { fingerprint, observed, environment } = record;
    const { root } = this.context.workspace;
    if (environment !== this.context.environmentName)
      return {
        changes: [],
        doubt: `it was started ${environment ? `for --env ${environment}` : 'with no --env'}`,
      };
    if (record.version === 1)
      return {
        changes: [],
        doubt: this.inputs.isEmpty ? undefined : 'an earlier version of assure started it',
      };
    if (!isFingerprint(fingerprint)) return { changes: [], doubt: 'it never finished starting' };
    // A stock server runs none of the project's code, and stopping it may destroy its data.
    const isRouted = record.root === root && (!this.inputs.isEmpty || this.node.replaces);
    const rerouted = isRouted ? whyRoutedOtherwise(record, this.context) : undefined;
    if (rerouted) return { changes: [], doubt: rerouted };
    const now = this.inputs.snapshot(observed && this.namedFiles(observed));
    const changes = changesSince(fingerprint, now);
    if (!this.inputs.isSource) return { changes, doubt: describeUnmatched(now.unmatched) };
    if (!observed) return { changes, doubt: 'it was started without being observed' };
    const used = this.usedFiles({ ...observed, root: record.root }, fingerprint.salt);
    const { isOwn } = this.context.notSources();
    const isExcused = this.excuser(observed, now, used);
    const counted = new Map(
      changes.filter((change) => !isExcused(change)).map((one) => [one.name, one]),
    );
    for (const seen of used.changes(root)) {
      const change = { ...seen, name: portablePath(root, this.outside(resolve(root, seen.name))) };
      const isLeftOut =
        this.inputs.isExcluded(change.name) || (change.how !== 'changed' && isOwn(change.name));
      if (!isLeftOut && !counted.has(change.name)) counted.set(change.name, change);
    }
    // The first change is the one that is named, and an edit to a tracked file is the likeliest cause.
    const isLoose = ({ kind, name }: Change): number =>
      Number(kind === 'file' && !now.tracked.has(name));
    const sorted = [...counted.values()].sort((a, b) => isLoose(a) - isLoose(b));
    const [blind] = used.seen.unobserved;
    return {
      changes: sorted,
      doubt: blind && `what it runs is not known, because ${blind}`,
    };
  }

  /** In a few words. Undefined if it is fresh. */
  describe({ changes, doubt }: Staleness): string | undefined {
    const [first] = changes;
    if (!first) return doubt;
    const isOfARun =
      first.kind === 'file' && this.context.runTimes.isInEarlierRun(this.changedAt(first.name));
    if (!isOfARun || !this.inputs.isSource) return describeChanges(changes);
    return `${describeChanges(changes)}. If runs write it, put "!${first.name}" in the inputs of ${this.node.name}`;
  }

  /** When a file that it has read was last saved, even with the same contents. Zero if none has been. */
  lastSaveMs({ observed, fingerprint, root }: ServiceRecord): number {
    if (!observed || !fingerprint) return 0;
    const saved = changesIn(this.usedFiles({ ...observed, root }, fingerprint.salt).seen);
    return saved.reduce((latest, { path }) => Math.max(latest, this.changedAt(path)), 0);
  }

  /** At the end of a run, when the tests have made it load all that they reach. */
  noteContents({ observed, fingerprint, root }: ServiceRecord): void {
    if (observed && fingerprint)
      this.usedFiles({ ...observed, root }, fingerprint.salt).noteContents();
  }

  /** When a file was last written or, by the time of its folder, removed. */
  changedAt(file: string): number {
    const path = resolve(this.context.workspace.root, file);
    return statsOf(path)?.ctimeMs ?? (path === dirname(path) ? 0 : this.changedAt(dirname(path)));
  }

  private finish(
    before: Snapshot,
    place: { root: string; folder: string },
    startMs: number,
  ): ReturnType<Starting['finish']> {
    const { root, folder } = place;
    const { otherPrograms, seen } = this.usedFiles(place, '');
    const paths = otherPrograms.flatMap(({ command, cwd }) =>
      pathsNamedBy(this.outside(command), this.outside(cwd), root),
    );
    // Such a program may read settings that git ignores, which no command line names.
    const named = [...new Set(paths), ...(otherPrograms.length > 0 ? [looseFiles] : [])];
    const isWritten = (file: string): boolean =>
      !before.tracked.has(file) && this.changedAt(file) > startMs;
    const own = named.flatMap((path) => {
      const written = filesBehind(path, root).filter(isWritten);
      return path === looseFiles || written.length === 0 ? written : path;
    });
    // What it built or wrote as it started is what it runs. All else counts as it was before.
    const more = this.namedFiles({ named, own });
    const made = [
      ...more.filter((file) => !before.files.has(file)),
      ...[...seen.written]
        .map((path) => portablePath(root, path))
        .filter((file) => before.tracked.has(file)),
    ];
    const after = made.length > 0 ? this.inputs.snapshot(more) : before;
    const files = new Map(before.files);
    const facts = { ...before.facts };
    for (const file of made) {
      const [state, contents] = [after.files.get(file), after.facts[file]];
      if (state) files.set(file, state);
      if (contents !== undefined) facts[file] ??= contents;
    }
    const fingerprint = fingerprintOf({ ...before, files, facts });
    this.usedFiles(place, fingerprint.salt).noteContents();
    const untracked = [...files.keys()].filter((file) => !before.tracked.has(file));
    return { fingerprint, observed: { folder, named, own, untracked } };
  }

  /** Where it keeps its own data, only what may be a program counts. */
  private namedFiles({ named, own }: Pick<Observed, 'named' | 'own'>): string[] {
    const { root } = this.context.workspace;
    const mayBeProgram = (file: string): boolean =>
      isCode(file) ||
      isEnvFile(file) ||
      /\.(jar|class|dll|exe|so|wasm)$/.test(file) ||
      !!((statsOf(resolve(root, file))?.mode ?? 0) & 0o100);
    return named.flatMap((path) =>
      filesBehind(path, root).filter(
        (file) => !(own.includes(path) || own.includes(file)) || mayBeProgram(file),
      ),
    );
  }

  /** An untracked file does not count if the service wrote it, or a run did and the service was seen not to use it. */
  private excuser(observed: Observed, now: Snapshot, used: UsedFiles): (change: Change) => boolean {
    const { workspace, runTimes } = this.context;
    const wasUntracked = new Set(observed.untracked);
    const { isComplete, seen } = used;
    const { isOwn } = this.context.notSources();
    return ({ kind, name, how }) => {
      if (kind !== 'file' || now.tracked.has(name) || now.built.has(name)) return false;
      if (how !== 'was added' && !wasUntracked.has(name)) return false;
      if (isOwn(name) || seen.written.has(resolve(workspace.root, name))) return true;
      const timeMs = this.changedAt(name);
      return isComplete && (runTimes.isInThisRun(timeMs) || runTimes.isInEarlierRun(timeMs));
    };
  }

  private outside(text: string): string {
    return this.context.sandbox?.outside(text) ?? text;
  }

  private usedFiles(place: { root: string; folder: string }, salt: string): UsedFiles {
    return new UsedFiles({ ...place, command: this.command, salt }, this.context.hashes);
  }
}
