import { cannotTell, type Answer } from '../../model/answer.js';
import type { Assurance } from '../../model/definitions.js';
import { Failure, messageOf } from '../../model/failure.js';
import { copyName } from '../../model/words.js';
import { Log } from '../../system/logs/log.js';
import type { Child } from '../../system/process/child.js';
import type { NodeContext } from '../context.js';
import {
  changesSince,
  fingerprintOf,
  isFingerprint,
  type Snapshot,
} from '../../fingerprint/fingerprint.js';
import { normalised } from '../../fingerprint/patterns.js';
import { hasNoInputs, Snapshots } from '../../fingerprint/snapshots.js';
import { candidatesFor } from './identify.js';
import { GeneratedFiles } from './generated-files.js';
import { judgeRecorded, judgeStranger } from './judge.js';
import { launch, processesOf } from './launch.js';
import { newRecord } from './new-record.js';
import {
  hasProcesses,
  isLive,
  isSameService,
  isServiceOf,
  type ServiceName,
  ServiceRecords,
  type ServiceRecord,
} from './records.js';
import { describeStop, stopService, type StoppedService } from './stop.js';
import { targetOf, type Target } from './target.js';

/** A service whose command has been started, and whose check does not hold yet. */
export interface Launched {
  child: Child;
  log: Log;
  /** Records it as ready, and lets it outlive assure. */
  keep(): Promise<void>;
  /** Ends it, unless it was kept. */
  discard(): Promise<void>;
}

/** What one assurance's fixer leaves running: a service, or whatever its `fix.stop` stops. */
export class Service {
  /** The service that this run's check reaches, if assure started it. */
  reached?: ServiceRecord;
  private readonly snapshots: Snapshots;
  private readonly records: ServiceRecords;
  /** Its inputs when they were last compared, or just before it was started. */
  private snapshot?: Snapshot;
  private startedHere = false;

  constructor(
    private readonly assurance: Assurance,
    private readonly context: NodeContext,
  ) {
    this.snapshots = new Snapshots(context);
    this.records = new ServiceRecords(context.workspace.root, context.environment.variables);
  }

  /** Turns a check that holds into the assurance's answer. It is `unmet` if a restart would mend it. */
  judge(held: Answer): Answer {
    const { assurance, records, context } = this;
    const [record] = this.candidates();
    this.reached = record;
    if (!record) return judgeStranger(held, assurance, this.target);
    if (this.isSibling(record)) {
      return cannotTell(
        `the copy of worker ${record.worker ?? 0} answers its check\nGive this assurance "ports", so that each copy has an address of its own.`,
      );
    }
    const now = (this.snapshot = this.snapshots.take(assurance));
    const asker = { assurance, root: records.root, environment: context.environmentName };
    return judgeRecorded(held, record, now, asker);
  }

  /** Whether the service that answered is still the one that runs. */
  get isUnchanged(): boolean {
    if (this.assurance.fix?.kind !== 'start') return true;
    return this.candidates()[0]?.startedAt === this.reached?.startedAt;
  }

  /** A check that looks at a file, say, may go on holding after the service has ended. */
  get asksAServer(): boolean {
    return this.target.addresses.length > 0;
  }

  /** This checkout's live services that must stop before a new one starts. */
  inTheWay(): ServiceRecord[] {
    const reached = this.candidates().filter((record) => !this.isSibling(record));
    return this.records
      .own()
      .filter(
        (record) =>
          isLive(record) &&
          (isServiceOf(record, this.name) ||
            reached.some((candidate) => isSameService(candidate, record))),
      );
  }

  stop(record: ServiceRecord): Promise<StoppedService> {
    const { workspace, environment } = this.context;
    if (isFingerprint(record.fingerprint)) {
      const now = this.snapshots.take(this.assurance);
      new GeneratedFiles(workspace.root, record.name).forgetEdited(
        changesSince(record.fingerprint, now),
        now.files,
      );
    }
    return stopService(record, { root: workspace.root, workspace, env: environment.variables });
  }

  async launch(command: string, signal: AbortSignal): Promise<Launched> {
    const { workspace, environment } = this.context;
    const before = (this.snapshot = this.snapshots.take(this.assurance));
    const log = new Log(workspace, this.logName);
    // Emptied now, or the last service's lines would pass for this one's.
    log.share();
    const child = await launch(command, {
      cwd: workspace.root,
      env: environment.variables,
      log,
      signal,
    });
    const group = child.pid ?? 0;
    const record = {
      ...newRecord(this.assurance, this.context, { ...this.name, target: this.target }),
      group,
      processes: child.pid === undefined ? [] : processesOf(group),
      log: log.shownPath,
    };
    let kept = false;
    const discard = async (): Promise<void> => {
      if (kept) return;
      // A command that returned may have left something that only its stop command can end.
      const stopped = record.stop && (await this.stop({ ...record, detached: true }));
      await child.end({ kind: 'aborted' });
      if (stopped?.status !== 'failed') return this.records.remove(record);
      // Its record stays, for `assure stop` to try again.
      workspace.emit({ type: 'notice', level: 'warning', text: describeStop(stopped) });
    };
    const save = async (saved: ServiceRecord): Promise<void> => {
      try {
        this.save(saved);
      } catch (error) {
        await discard();
        throw error;
      }
    };
    await save(record);
    const keep = async (): Promise<void> => {
      const detached = !child.running || undefined;
      const fingerprint = fingerprintOf(this.withBuiltFiles(before));
      this.reached = { ...record, processes: processesOf(group), detached, fingerprint };
      await save(this.reached);
      kept = this.startedHere = true;
      this.context.onServiceStart?.(record);
      if (!detached) await child.release();
    };
    return { child, log, keep, discard };
  }

  /** For a plain fixer with a `fix.stop`. Called before it runs, since even one that fails may start something. */
  recordFixer(): void {
    const record = { ...newRecord(this.assurance, this.context, this.name), detached: true };
    this.save((this.reached = record));
    this.context.onServiceStart?.(record);
  }

  /** The record of a plain fixer that an earlier run left. */
  findFixerRecord(): void {
    this.reached = this.records.own().find((record) => isServiceOf(record, this.name));
  }

  /** At the end of a run: learns which inputs the service, or the tests if they ran, have written. */
  observeWrites(testsRan: boolean): void {
    const { assurance, snapshot, context } = this;
    const { root, emit } = context.workspace;
    if (!snapshot || !(testsRan || this.startedHere) || hasNoInputs(assurance)) return;
    const now = this.snapshots.take(assurance);
    const alwaysCounts = [
      ...now.built,
      ...(assurance.inputs ?? []).map((entry) => normalised(root, entry)),
    ];
    const [file] = new GeneratedFiles(root, assurance.name).observe(
      snapshot.files,
      now.files,
      alwaysCounts,
    );
    if (file === undefined) return;
    const text = `${file} changes during each run, and so restarts ${assurance.name}. If it is generated, have git ignore it, or put "!${file}" in the inputs of ${assurance.name}.`;
    emit({ type: 'notice', level: 'warning', text });
  }

  private get target(): Target {
    return targetOf(this.assurance, this.context.workspace, this.context.environment.variables);
  }

  private candidates(): ServiceRecord[] {
    const { name, target } = this;
    const isDefined = (other: string): boolean => this.context.graph.get(other) !== undefined;
    return candidatesFor({ ...name, target, isDefined }, this.records);
  }

  private get name(): ServiceName {
    const { environmentName, worker } = this.context;
    return { name: this.assurance.name, environment: environmentName, worker };
  }

  /** Another worker's copy of it. */
  private isSibling({ root, name, worker = 0 }: ServiceRecord): boolean {
    const { worker: own } = this.context;
    return (
      own !== undefined &&
      own !== worker &&
      name === this.assurance.name &&
      root === this.records.root
    );
  }

  /** The same service for another environment may be writing to the usual one. */
  private get logName(): string {
    const name = copyName(this.assurance.name, this.context.worker).replace('#', '.');
    const isTaken = this.records
      .own()
      .some(
        (record) =>
          isServiceOf(record, { ...this.name, environment: record.environment }) &&
          hasProcesses(record) &&
          !record.log?.includes('%40'),
      );
    return `${name}${isTaken ? `@${this.context.environmentName ?? ''}` : ''}.service`;
  }

  /** What the command built as it started is what it runs. All else counts as it was before. */
  private withBuiltFiles(before: Snapshot): Snapshot {
    const after = this.snapshots.take(this.assurance);
    const files = new Map(before.files);
    for (const file of before.built) files.delete(file);
    for (const file of after.built) {
      const state = after.files.get(file);
      if (state) files.set(file, state);
    }
    return { ...before, files };
  }

  private save(record: ServiceRecord): void {
    try {
      this.records.write(record);
    } catch (error) {
      const message = `The service "${record.name}" cannot be recorded, so \`assure stop\` would not find it: ${messageOf(error)}`;
      throw new Failure('system', message);
    }
  }
}
